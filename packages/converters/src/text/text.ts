import type { Converter } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { SCALAR_ONLY, type ScalarOnlyConverter } from '@fastify-conneg/model/internal/writing'

/**
 * Reads `text/plain` as a string in any charset, and writes a number or boolean as its text.
 *
 * @example
 * app.get('/count', { produces: ['text', 'json'] }, () => 42)
 */
export function text(): Converter {
  const converter: Converter & ScalarOnlyConverter = {
    [SCALAR_ONLY]: true,
    name: 'text',
    mediaTypes: ['text/plain'],
    read: (_bytes, context) => context.text(),
    write(data) {
      if (data === null) return ''
      if (typeof data !== 'object') return `${data as string | number | boolean | bigint}`
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        'An object or array cannot be written as text/plain. Return a string, or offer another format.',
      )
    },
  }
  return converter
}
