import type { Converter } from '@fastify-conneg/core'

export function form(): Converter {
  return { name: 'form', mediaTypes: ['application/x-www-form-urlencoded'] }
}
