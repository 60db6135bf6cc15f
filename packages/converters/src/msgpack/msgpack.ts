import type { Converter } from '@fastify-conneg/core'

export function msgpack(): Converter {
  return { name: 'msgpack', mediaTypes: ['application/vnd.msgpack'] }
}
