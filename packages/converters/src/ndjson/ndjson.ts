import type { Converter } from '@fastify-conneg/core'

export function ndjson(): Converter {
  return { name: 'ndjson', mediaTypes: ['application/x-ndjson'] }
}
