import type { Converter } from '@fastify-conneg/core'

export function atom(): Converter {
  return { name: 'atom', mediaTypes: ['application/atom+xml'] }
}

export function rss(): Converter {
  return { name: 'rss', mediaTypes: ['application/rss+xml'] }
}
