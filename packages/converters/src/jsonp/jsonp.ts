import type { Converter } from '@fastify-conneg/core'

export function jsonp(): Converter {
  return { name: 'jsonp', mediaTypes: ['text/javascript'] }
}
