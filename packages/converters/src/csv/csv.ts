import type { Converter } from '@fastify-conneg/core'

export function csv(): Converter {
  return { name: 'csv', mediaTypes: ['text/csv'] }
}

export function tsv(): Converter {
  return { name: 'tsv', mediaTypes: ['text/tab-separated-values'] }
}
