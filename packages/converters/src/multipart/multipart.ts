import type { Converter } from '@fastify-conneg/core'

export function multipart(): Converter {
  return { name: 'multipart', mediaTypes: ['multipart/form-data'] }
}
