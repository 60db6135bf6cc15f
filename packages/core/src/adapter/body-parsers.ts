import { isUtf8 } from 'node:buffer'
import { Readable } from 'node:stream'
import { connegError, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { isNative } from '@fastify-conneg/model/internal/converters'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { ContentTypeMatch } from '../plan/consumes.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { Exchange } from '../request/exchange.js'
import { announcesBody, hasBody, unsupportedMediaType } from '../request/negotiation/refusals.js'
import { abortErrorOf } from '../request/reading/body-size.js'
import { collectBody } from '../request/reading/collect-body.js'
import { readBody } from '../request/reading/read-body.js'
import { isStreamed, streamBody } from '../request/reading/stream-body.js'
import { validatorOf } from './compilers/validator-compilers.js'
import type { RequestRegistry } from './request-registry.js'

type Done = (error: Error | null, body?: unknown) => void
type TextParser = (request: FastifyRequest, text: string, done: Done) => void

// Fastify stores a catch-all parser under the empty string, and looks up a RegExp by its `toString()`.
const CATCH_ALL = Object.assign(/^/, { toString: () => '' })

/**
 * Adds the content type parsers that call the converters. It runs when the app is ready, so the app's own parsers
 * take precedence. It adds only a catch-all, and replacements for Fastify's two default parsers.
 */
export function addParsers(scope: FastifyInstance, requests: RequestRegistry): void {
  const removed = ['application/json', 'text/plain'].filter((type) => !scope.hasContentTypeParser(type))
  const replaced = [
    replaceDefault(scope, requests, 'application/json', jsonParserOf(scope)),
    replaceDefault(scope, requests, 'text/plain', scope.defaultTextParser as TextParser),
  ]
  // An app that removes the default parsers and adds its own, as for a signature check, wants nothing else to be
  // read.
  const isCleared = removed.length > 0 && !replaced.includes(true)
  if (scope.hasContentTypeParser(CATCH_ALL)) return
  const parent = Object.getPrototypeOf(scope) as Partial<FastifyInstance>

  scope.addContentTypeParser('*', (request, payload, done) => {
    const exchange = requests.exchangeOf(request)
    const { plan } = exchange
    if (request.is404) return done(null, undefined)
    const match = plan.consumes.match(request.headers['content-type'])
    if (!plan.negotiates || isRemoved({ removed, isCleared }, parent, plan, match))
      return refuseUnread(
        request,
        done,
        connegError('FST_ERR_CTP_INVALID_MEDIA_TYPE', 'Unsupported Media Type'),
      )
    // Some clients send `Content-Type` with every request. If a body is expected, the reader decides whether it may
    // be empty.
    const expected = match.isListed && request.method !== 'DELETE' && request.method !== 'OPTIONS'
    if (!expected && !announcesBody(request)) return done(null, undefined)
    if (!match.isListed)
      return refuseUnread(request, done, unsupportedMediaType(request, plan.consumes.formats))
    if (isStreamed(exchange, match)) return readAndFinish(exchange, match, payload, done)
    collectBody(request, payload, (error, bytes) =>
      error ? done(error) : readAndFinish(exchange, match, bytes!, done),
    )
  })
  if (!scope.hasContentTypeParser(CATCH_ALL))
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_FASTIFY',
      `With Fastify ${scope.version}, fastify-conneg cannot tell whether the app has a parser for "*", and might replace it. Update fastify-conneg, or use an earlier Fastify.`,
    )
}

/**
 * Whether the app has removed the parser for a type. The type then stays unsupported, unless the route has its own
 * `consumes`. If both of Fastify's default parsers are removed, nothing is read by default.
 */
function isRemoved(
  { removed, isCleared }: { removed: readonly string[]; isCleared: boolean },
  parent: Partial<FastifyInstance>,
  plan: RoutePlan,
  { mediaType }: ContentTypeMatch,
): boolean {
  if (plan.route.options.consumes !== undefined) return false
  const type = mediaType?.essence
  // The parent has a parser for this type, so the scope must have removed it.
  if (type && (removed.includes(type) || parent.hasContentTypeParser?.(type))) return true
  return isCleared && !plan.hasConsumesOption
}

const refusedRequests = new WeakSet<FastifyRequest>()

function refuseUnread(request: FastifyRequest, done: Done, error: Error): void {
  refusedRequests.add(request)
  done(error)
  refusedRequests.delete(request)
}

/**
 * Whether to ignore Fastify's `Connection: close`. Fastify sets that after any parser error, but not for its own 415.
 * The catch-all parser sends the 415 in Fastify's place, and must behave the same.
 */
export function keepsConnection(request: FastifyRequest): boolean {
  return refusedRequests.delete(request)
}

const jsonParsers = new WeakMap<FastifyInstance, TextParser>()

function jsonParserOf(scope: FastifyInstance): TextParser {
  let parser = jsonParsers.get(scope)
  if (!parser) {
    const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = scope.initialConfig
    parser = scope.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning) as TextParser
    jsonParsers.set(scope, parser)
  }
  return parser
}

function parseAsFastify(request: FastifyRequest, text: string): unknown {
  let outcome!: { error: Error | null; body: unknown }
  jsonParserOf(request.server)(request, text, (error, body) => (outcome = { error, body }))
  if (outcome.error) throw outcome.error
  return outcome.body
}

/** The scopes whose parser for `application/json` is the suite's. */
const scopesReadingJson = new WeakSet<FastifyInstance>()
const streamedJsonExchanges = new WeakSet<Exchange>()

/**
 * Fastify buffers a JSON body before it calls the parser. If the body is to be streamed, this returns an empty stream
 * for Fastify to buffer instead.
 */
export function placeholderStreamFor(exchange: Exchange): Readable | undefined {
  const { request, plan } = exchange
  const { scope } = plan.route
  const header = request.headers['content-type']
  const match = plan.consumes.match(header)
  if (match.mediaType?.essence !== 'application/json' || !scopesReadingJson.has(scope)) return undefined
  const isAppsOwn = header!.includes(';') && scope.hasContentTypeParser(header!)
  if (isAppsOwn || !hasBody(request) || !isStreamed(exchange, match)) return undefined
  streamedJsonExchanges.add(exchange)
  const receivedEncodedLength = Number(request.headers['content-length']) || 0
  return Object.assign(Readable.from([], { objectMode: false }), { receivedEncodedLength })
}

/** Replaces one of Fastify's default parsers. Returns false if the app has removed or replaced it. */
function replaceDefault(
  scope: FastifyInstance,
  requests: RequestRegistry,
  mediaType: string,
  fastifyParser: TextParser,
): boolean {
  if (!scope.hasContentTypeParser(mediaType)) return false
  try {
    scope.addContentTypeParser(mediaType, { parseAs: 'buffer' }, (request, bytes: Buffer, done) => {
      const exchange = requests.exchangeOf(request)
      const { plan } = exchange
      const match = plan.consumes.match(request.headers['content-type'])
      if (streamedJsonExchanges.has(exchange))
        return readAndFinish(exchange, match, exchange.bodyStream as Readable, done)
      const aborted = plan.negotiates ? abortErrorOf(request) : undefined
      if (aborted) return done(aborted)
      exchange.setReceivedBody({ bytes })
      if (match.score < 0 && bytes.length === 0) done(null, undefined)
      else if (isLeftToFastify(exchange, match, bytes))
        // The converter runs only if the JSON is invalid, to explain the error.
        fastifyParser(request, bytes.toString(), (error, body) =>
          error ? readAndFinish(exchange, match, bytes, done) : done(null, body),
        )
      else if (plan.negotiates && match.converter) readAndFinish(exchange, match, bytes, done)
      else fastifyParser(request, bytes.toString(), done)
    })
    if (mediaType === 'application/json') scopesReadingJson.add(scope)
    return true
  } catch (error) {
    // Fastify lets its default be replaced once, so this means that the app has a parser of its own.
    if ((error as { code?: string }).code !== 'FST_ERR_CTP_ALREADY_PRESENT') throw error
    return false
  }
}

/** Whether Fastify's own parser returns the same result as the converter, and faster. */
function isLeftToFastify(
  { plan, request }: Exchange,
  { converter }: ContentTypeMatch,
  bytes: Buffer,
): boolean {
  const isDefaultJson = plan.negotiates && !plan.checksContentType && isNative(converter)
  return isDefaultJson && request.headers['content-encoding'] === undefined && isUtf8(bytes)
}

/** Reads a body from its bytes, or row by row from its stream, and passes it to Fastify. */
function readAndFinish(
  exchange: Exchange,
  match: ContentTypeMatch,
  source: Buffer | Readable,
  done: Done,
): void {
  const parseJson = (text: string) => parseAsFastify(exchange.request, text)
  let body: MaybePromise<unknown>
  try {
    body = Buffer.isBuffer(source)
      ? readBody(exchange, match, source, parseJson, validatorOf)
      : streamBody(exchange, match, source, parseJson, validatorOf)
  } catch (error) {
    return done(error as Error)
  }
  if (body instanceof Promise) body.then((value) => done(null, value), done)
  else done(null, body)
}
