import type { Converter } from '@fastify-conneg/core'

export function hal(): Converter {
  return { name: 'hal', mediaTypes: ['application/hal+json'] }
}
