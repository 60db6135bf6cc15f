import { isUtf8 } from 'node:buffer'
import { Readable } from 'node:stream'
import { connegError, isNative, type Later } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { Intake } from '../plan/consumes.js'
import type { Plan } from '../plan/plan.js'
import { collect } from '../request/collect.js'
import type { Exchange } from '../request/exchange.js'
import { brokenOff } from '../request/meter.js'
import { readBody } from '../request/read.js'
import { carriesBody, hasBody, unsupportedMediaType } from '../request/refusals.js'
import { isStreamed, streamBody } from '../request/streamed.js'
import type { Requests } from './requests.js'
import { validatorOf } from './validators.js'

type Done = (error: Error | null, body?: unknown) => void
type TextParser = (request: FastifyRequest, text: string, done: Done) => void

// Fastify files a catch-all parser under the empty name, and looks a RegExp up by its text.
const CATCH_ALL = Object.assign(/^/, { toString: () => '' })

/**
 * Puts the converters behind a scope's parsers. It runs when the app is ready, after the app has added its own,
 * and takes only the places that those leave: the catch-all, and the two types that Fastify reads by default.
 */
export function addParsers(scope: FastifyInstance, requests: Requests): void {
  const removed = ['application/json', 'text/plain'].filter((type) => !scope.hasContentTypeParser(type))
  const replaced = [
    replaceDefault(scope, requests, 'application/json', jsonParserOf(scope)),
    replaceDefault(scope, requests, 'text/plain', scope.defaultTextParser as TextParser),
  ]
  // An app that clears the parsers and adds its own, as to check a signature, means that nothing else is read.
  const isCleared = removed.length > 0 && !replaced.includes(true)
  if (scope.hasContentTypeParser(CATCH_ALL)) return
  const parent = Object.getPrototypeOf(scope) as Partial<FastifyInstance>

  scope.addContentTypeParser('*', (request, payload, done) => {
    const exchange = requests.exchangeOf(request)
    const { plan } = exchange
    if (request.is404) return done(null, undefined)
    const intake = plan.consumes.intake(request.headers['content-type'])
    if (!plan.negotiates || isRemoved({ removed, isCleared }, parent, plan, intake))
      return refuseUnread(
        request,
        done,
        connegError('FST_ERR_CTP_INVALID_MEDIA_TYPE', 'Unsupported Media Type'),
      )
    // Some clients send their Content-Type with every request. Where a body is expected, an empty one is the reader's to judge.
    const expected = intake.listed && request.method !== 'DELETE' && request.method !== 'OPTIONS'
    if (!expected && !carriesBody(request)) return done(null, undefined)
    if (!intake.listed)
      return refuseUnread(request, done, unsupportedMediaType(request, plan.consumes.formats))
    if (isStreamed(exchange, intake)) return read(exchange, intake, payload, done)
    collect(request, payload, (error, bytes) => (error ? done(error) : read(exchange, intake, bytes!, done)))
  })
  if (!scope.hasContentTypeParser(CATCH_ALL))
    throw connegError(
      'FST_CONNEG_UNSUPPORTED_FASTIFY',
      `With Fastify ${scope.version}, fastify-conneg cannot tell whether the app has a parser for "*", and might replace it. Update fastify-conneg, or use an earlier Fastify.`,
    )
}

/** A parser that the app has removed stays so, unless the route names its type. With both of Fastify's gone, nothing is read by default. */
function isRemoved(
  { removed, isCleared }: { removed: readonly string[]; isCleared: boolean },
  parent: Partial<FastifyInstance>,
  plan: Plan,
  { mediaType }: Intake,
): boolean {
  if (plan.route.options.consumes !== undefined) return false
  const type = mediaType?.essence
  // A parser of the parent's would have taken this body, had the scope kept it.
  if (type && (removed.includes(type) || parent.hasContentTypeParser?.(type))) return true
  return isCleared && !plan.namesConsumes
}

const refusing = new WeakSet<FastifyRequest>()

function refuseUnread(request: FastifyRequest, done: Done, error: Error): void {
  refusing.add(request)
  done(error)
  refusing.delete(request)
}

/** Fastify closes the connection after any error of a parser, but not after its own 415, for which the catch-all stands in. */
export function keepsConnection(request: FastifyRequest): boolean {
  return refusing.delete(request)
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
const readsJson = new WeakSet<FastifyInstance>()
const setAside = new WeakSet<Exchange>()

/** Fastify collects a body of JSON before its parser runs. Where that is to be streamed, it is given an empty one in its place. */
export function standInFor(exchange: Exchange): Readable | undefined {
  const { request, plan } = exchange
  const { scope } = plan.route
  const header = request.headers['content-type']
  const intake = plan.consumes.intake(header)
  if (intake.mediaType?.essence !== 'application/json' || !readsJson.has(scope)) return undefined
  const isAppsOwn = header!.includes(';') && scope.hasContentTypeParser(header!)
  if (isAppsOwn || !hasBody(request) || !isStreamed(exchange, intake)) return undefined
  setAside.add(exchange)
  const receivedEncodedLength = Number(request.headers['content-length']) || 0
  return Object.assign(Readable.from([], { objectMode: false }), { receivedEncodedLength })
}

/** Gives false if the scope no longer has Fastify's parser for the type. */
function replaceDefault(
  scope: FastifyInstance,
  requests: Requests,
  mediaType: string,
  fastifyParser: TextParser,
): boolean {
  if (!scope.hasContentTypeParser(mediaType)) return false
  try {
    scope.addContentTypeParser(mediaType, { parseAs: 'buffer' }, (request, bytes: Buffer, done) => {
      const exchange = requests.exchangeOf(request)
      const { plan } = exchange
      const intake = plan.consumes.intake(request.headers['content-type'])
      if (setAside.has(exchange)) return read(exchange, intake, exchange.payload as Readable, done)
      const broken = plan.negotiates ? brokenOff(request) : undefined
      if (broken) return done(broken)
      exchange.receive({ bytes })
      if (intake.fit < 0 && bytes.length === 0) done(null, undefined)
      else if (isLeftToFastify(exchange, intake, bytes))
        // The converter is asked only to explain a refusal.
        fastifyParser(request, bytes.toString(), (error, body) =>
          error ? read(exchange, intake, bytes, done) : done(null, body),
        )
      else if (plan.negotiates && intake.converter) read(exchange, intake, bytes, done)
      else fastifyParser(request, bytes.toString(), done)
    })
    if (mediaType === 'application/json') readsJson.add(scope)
    return true
  } catch (error) {
    // Fastify lets its default be replaced once, so this means that the app has a parser of its own.
    if ((error as { code?: string }).code !== 'FST_ERR_CTP_ALREADY_PRESENT') throw error
    return false
  }
}

/** Whether the converter would give just what Fastify's own parser does, at more cost. */
function isLeftToFastify({ plan, request }: Exchange, { converter }: Intake, bytes: Buffer): boolean {
  const isPlain = plan.negotiates && !plan.checksBody && isNative(converter)
  return isPlain && request.headers['content-encoding'] === undefined && isUtf8(bytes)
}

/** Gives Fastify a body that is read from its bytes, or row by row from its stream. */
function read(exchange: Exchange, intake: Intake, source: Buffer | Readable, done: Done): void {
  const parseJson = (text: string) => parseAsFastify(exchange.request, text)
  let body: Later<unknown>
  try {
    body = Buffer.isBuffer(source)
      ? readBody(exchange, intake, source, parseJson, validatorOf)
      : streamBody(exchange, intake, source, parseJson, validatorOf)
  } catch (error) {
    return done(error as Error)
  }
  if (body instanceof Promise) body.then((value) => done(null, value), done)
  else done(null, body)
}
