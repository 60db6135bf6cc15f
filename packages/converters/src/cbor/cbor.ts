import type { Converter } from '@fastify-conneg/core'

export function cbor(): Converter {
  return { name: 'cbor', mediaTypes: ['application/cbor'] }
}
