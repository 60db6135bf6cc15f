import { hasBody, pathOf } from '@fastify-conneg/core/internal'
import type { FastifyRequest } from 'fastify'

/** One word for a POSIX shell, in which nothing is expanded. */
export function shellWord(text: string): string {
  return /^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`
}

/** The path and query that the client asked for. */
export function targetOf({ originalUrl }: FastifyRequest): string {
  const start = originalUrl.indexOf('?')
  return pathOf(originalUrl) + (start < 0 ? '' : originalUrl.slice(start))
}

/** A command that asks for the same resource. It has neither the request's credentials nor its body, which may be secret. */
export function curlCommand(request: FastifyRequest, mediaType: string, saveAs?: string): string {
  const url = `${request.protocol === 'https' ? 'https' : 'http'}://${request.host}${targetOf(request)}`
  const type = hasBody(request) ? request.headers['content-type'] : undefined
  const words = [
    ['curl'],
    request.method === 'GET' || request.method === 'HEAD' ? [] : ['-X', request.method],
    ['-H', `Accept: ${mediaType}`],
    type === undefined ? [] : ['-H', `Content-Type: ${type}`, '--data-binary', '@body'],
    saveAs === undefined ? [] : ['-o', saveAs],
    // curl expands brackets and braces itself.
    /[[\]{}]/.test(url) ? ['--globoff'] : [],
    [url],
  ]
  return words.flat().map(shellWord).join(' ')
}
