import { hasBody, pathOf } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'
import { withoutOwnParameters } from './parameters.js'
import { curlCommand } from './shared/command.js'

/** Returns the path and query that the client requested, without the explorer's own parameters. */
export function requestTarget({ originalUrl }: FastifyRequest): string {
  const start = originalUrl.indexOf('?')
  return withoutOwnParameters(pathOf(originalUrl) + (start < 0 ? '' : originalUrl.slice(start)))
}

/** Returns a curl command for the same resource. It omits the credentials and the body, which may be secret. */
export function curlCommandFor(request: FastifyRequest, accept: string, options: readonly string[]): string {
  const type = hasBody(request) ? request.headers['content-type'] : undefined
  return curlCommand({
    method: request.method,
    url: `${request.protocol === 'https' ? 'https' : 'http'}://${request.host}${requestTarget(request)}`,
    headers: [['Accept', accept], ...(type === undefined ? [] : [['Content-Type', type] as const])],
    options: [...(type === undefined ? [] : ['--data-binary', '@body']), ...options],
  })
}
