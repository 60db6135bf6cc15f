import type { Converter } from '@fastify-conneg/core'

export function yaml(): Converter {
  return { name: 'yaml', mediaTypes: ['application/yaml'] }
}
