import type { Converter, WriteContext } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { writeJson } from '@fastify-conneg/model/internal/writing'

export interface JsonpOptions {
  /** The query parameter that names the function. `callback` by default. */
  parameter?: string
}

const IDENTIFIER_PATH = /^[A-Za-z_$][\w$]*(?:\.[A-Za-z_$][\w$]*)*$/
const MAX_CALLBACK_LENGTH = 128
// Markup could be sniffed as HTML. Engines before ES2019 treat U+2028 and U+2029 as line breaks.
const UNSAFE = /[<>&\u2028\u2029]/g
// In an object literal this key sets the prototype, unless it is computed.
const PROTOTYPE_KEY = /([{,]\s*)"__proto__":/g

/**
 * Writes JSON as a call of the function that `?callback=` names. Any site can read such a response.
 *
 * @example
 * app.get('/movies.js', { produces: 'jsonp' }, () => movies)
 */
export function jsonp({ parameter = 'callback' }: JsonpOptions = {}): Converter {
  if (typeof parameter !== 'string' || parameter === '')
    throw connegError('FST_CONNEG_BAD_OPTION', 'jsonp(): "parameter" must be the name of a query parameter.')
  return {
    name: 'jsonp',
    mediaTypes: ['text/javascript'],
    parameters: [parameter],
    before(request, reply) {
      callbackOf(request, parameter)
      reply.header('x-content-type-options', 'nosniff')
    },
    write(data, context) {
      const callback = callbackOf(context.request, parameter)
      // The leading comment stops the client from choosing the first bytes, which are used to sniff a file's type.
      return `/**/${callback}(${escapeForScript(writeJson(data, context))});`
    },
  }
}

function callbackOf(request: WriteContext['request'], parameter: string): string {
  const name = isObject(request?.query) ? request.query[parameter] : undefined
  if (typeof name === 'string' && name.length <= MAX_CALLBACK_LENGTH && IDENTIFIER_PATH.test(name))
    return name
  throw connegError(
    'FST_CONNEG_BAD_PARAMETER',
    `The query parameter "${parameter}" must name a function, such as show or app.show, in at most ${MAX_CALLBACK_LENGTH} characters.`,
  )
}

function escapeForScript(json: string): string {
  const safe = json.replace(
    UNSAFE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return safe.includes('"__proto__":') ? safe.replace(PROTOTYPE_KEY, '$1["__proto__"]:') : safe
}
