import type { Converter } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { SCALAR_ONLY, type ScalarOnlyConverter } from '@fastify-conneg/model/internal/writing'

/**
 * Reads `application/octet-stream` as a Buffer. A buffer that a handler returns is sent unchanged.
 *
 * @example
 * app.put('/blob', { consumes: 'bytes', produces: 'bytes' }, (request) => request.body)
 */
export function bytes(): Converter {
  const converter: Converter & ScalarOnlyConverter = {
    [SCALAR_ONLY]: true,
    name: 'bytes',
    mediaTypes: ['application/octet-stream'],
    read: (body) => body,
    write(data) {
      if (data instanceof Uint8Array) return data
      throw connegError(
        'FST_CONNEG_CANNOT_WRITE',
        'Data cannot be written as application/octet-stream. Return a buffer or stream, or offer another format.',
      )
    },
  }
  return converter
}
