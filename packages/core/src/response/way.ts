import { andThen, isLoaded, orElse, toError, whenLoaded, type Later } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../plan/formats.js'
import type { Exchange } from '../request/exchange.js'
import type { Attempt } from './attempt.js'
import { hasNoBody, isNodeStream, isPlainData, type Sent } from './content.js'
import { openDocument } from './document.js'
import { Filter } from './filter.js'
import { isTextData, packFinished } from './finished.js'
import { isFastifyJson, offerFor, refuseLate } from './format.js'
import { label } from './label.js'
import type { Parcel } from './outlet.js'
import { isPipedAtOnce, pipeRows } from './piped.js'
import type { Progress } from './progress.js'
import type { Answer, Incident, Target } from './roles.js'
import { writeRows } from './rows.js'
import { noWriter, streamOf, writeData, writePassed } from './write.js'

// A response's way, from top to bottom: classify, intercept, shape, write, label, hand over.
// It is synchronous unless code of the app's gives a promise.

/** What is to be handed over, or `undefined` if the attempt is over without that. */
type Outcome = Later<Parcel | undefined>

/** Answers with what a hook, a handler or an error handler has sent. */
export function send(progress: Progress, payload: unknown): void {
  const attempt = progress.begin()
  const { exchange } = progress.outlet
  const packed = orElse(
    () => intercept(progress, attempt, progress.adopt(payload, attempt)),
    (error) =>
      mayBeThrown(exchange, payload)
        ? failWhenWritten(progress, attempt, payload, error)
        : failed(attempt, error),
  )
  if (!exchange.failure) return handOver(attempt, packed)
  const outcome = delayIfFallible(packed, payload)
  // Fastify refuses a `send` during the `onError` hooks, and has to tell the sender at once.
  if (outcome instanceof Promise && progress.outlet.runsErrorHooks())
    handOver(progress.begin(), { kind: 'untouched', value: payload })
  else handOver(attempt, outcome)
}

/** Hands over what the handler has thrown, which need not be an `Error`. */
export function sendThrown(progress: Progress, value: unknown): void {
  progress.takeAfter()
  handOver(progress.begin(), { kind: 'error', value })
}

/** Only Fastify knows whether a hook has sent a plain value or thrown it. */
function mayBeThrown({ hasReachedHandler, failure }: Exchange, payload: unknown): boolean {
  return !hasReachedHandler && !failure && payload !== undefined && isPlainData(payload)
}

/** Gives Fastify the value itself. If it was thrown, it is the error. If it was sent, writing it fails. */
function failWhenWritten(progress: Progress, attempt: Attempt, value: unknown, error: unknown): Parcel {
  progress.onHold()
  const write = () => {
    throw failed(attempt, error).value
  }
  return { kind: 'data', value, write }
}

/**
 * If an error handler's data cannot be written, Fastify calls the next one with no hook between, in which the reply could
 * be held. So it is held beforehand, until a hook that has sent the error has been stopped.
 */
function delayIfFallible(outcome: Outcome, payload: unknown): Outcome {
  if (!outcome || outcome instanceof Promise) return outcome
  const isFallible = outcome.kind === 'data' || (outcome.kind === 'error' && outcome.value !== payload)
  return isFallible ? Promise.resolve(outcome) : outcome
}

/** The first `send` wins. What a later one brings is closed with the rest. */
export function turnAway(progress: Progress, payload: unknown): void {
  progress.adopt(payload)
  if (progress.attempt?.waits) progress.attempt.source?.keepStatus()
}

/** Answers an error through the exceptions plugin, or else has `passOn` give it to the `next` error handler. */
export function answerError(
  progress: Progress,
  error: unknown,
  next: Incident['next'],
  passOn?: () => void,
): void {
  const { outlet, roles } = progress
  const { exchange } = outlet
  const { scope } = exchange.plan.route
  const attempt = progress.begin()
  const incident: Incident = {
    exchange,
    reply: attempt.lend(),
    error,
    next,
    views: roles.views.nearest(scope),
    filterFor: (offer) => new Filter(outlet, offer),
  }
  const pack = (answer: Answer | undefined): Outcome =>
    answer &&
    ('body' in answer
      ? { ...written(progress, attempt, answer.body), kind: 'problem' }
      : follow(progress, attempt, answer))
  const outcome = orElse(
    () => andThen(roles.exceptions.nearest(scope)!.answer(incident), pack),
    (failure) => failed(attempt, failure),
  )
  handOver(attempt, outcome, passOn)
}

function intercept(progress: Progress, attempt: Attempt, sent: Sent): Outcome {
  const after = progress.takeAfter()
  if (!after) return pack(progress, attempt, sent)
  if (sent.kind === 'error') return { kind: 'error', value: sent.value }
  return andThen(after(sent.value, attempt.lend()), (payload) => follow(progress, attempt, { payload }))
}

/** `chosen` is the format that a directive or an exception handler has settled on. */
function pack(progress: Progress, attempt: Attempt, sent: Sent, chosen?: Target): Outcome {
  const { outlet } = attempt
  const { exchange, reply } = outlet
  const { kind, value } = sent
  if (kind === 'error') return { kind, value }
  if (!chosen) refuseLate(outlet, sent)
  if (kind === 'directive')
    return andThen(value.perform(exchange, attempt.lend()), (answer) => follow(progress, attempt, answer))
  if (!exchange.plan.negotiates && !chosen) return { kind: 'untouched', value }
  if (hasNoBody(sent, reply.statusCode)) {
    exchange.varyOn(exchange.plan.vary)
    return { kind: 'written', value: undefined }
  }
  if (kind === 'finished' && !chosen && !isTextData(outlet, value)) return packFinished(outlet, value)

  const offer = chosen?.offer ?? offerFor(outlet, value)
  if (!offer) return { kind: 'untouched', value: new Filter(outlet, jsonOffer).hide(value) }
  if (chosen?.page) {
    // Without a hook to wait in, Fastify could only stream a view.
    return kind === 'data' && !outlet.waitsForWriter
      ? andThen(writeData(attempt, value, chosen), (body) => written(progress, attempt, body))
      : packFor(progress, attempt, sent, chosen)
  }
  const mayHavePage = !offer.converter || (exchange.plan.hasView && !chosen)
  if (!mayHavePage) return packFor(progress, attempt, sent, { offer })
  const found = progress.roles.views
    .nearest(exchange.plan.route.scope)
    ?.pageFor(exchange, attempt.lend(), offer)
  return andThen(found, (page) =>
    attempt.isOver ? undefined : packFor(progress, attempt, sent, { offer, page }),
  )
}

function packFor(progress: Progress, attempt: Attempt, { kind, value }: Sent, target: Target): Outcome {
  if (kind !== 'rows' && kind !== 'finished') return packData(progress, attempt, value, target)
  if (kind === 'rows' && isNodeStream(value) && isPipedAtOnce(attempt.outlet, target))
    return { kind: 'written', value: pipeRows(attempt, value, target, progress.holdings) }
  // Fastify would take a string for a finished body, so that is written here.
  const pending =
    kind === 'rows' ? writeRows(attempt, value, target, progress.holdings) : writeData(attempt, value, target)
  return andThen(pending, (body) => written(progress, attempt, body))
}

/** Data goes to Fastify as it is, and is written once the app's `preSerialization` hooks have seen it. */
function packData(progress: Progress, attempt: Attempt, value: unknown, target: Target): Outcome {
  const { outlet } = attempt
  const { offer, page } = target
  const { converter } = offer
  if (!page && !converter) throw noWriter(offer)
  if (converter && !isLoaded(converter))
    return whenLoaded(converter, () => follow(progress, attempt, { payload: value, target }))
  const document = isPlainData(value) ? undefined : openDocument(outlet, value as object, target)
  if (document) return follow(progress, attempt, document)
  if (!page && isFastifyJson(outlet, offer)) {
    if (offer.mediaType !== 'application/json' && !outlet.reply.hasHeader('content-type'))
      outlet.reply.type(offer.textType)
    return { kind: 'untouched', value }
  }

  outlet.reply.type(offer.textType)
  return {
    kind: 'data',
    value,
    write: (passed, canWait) => write(progress, attempt, passed, target, canWait),
  }
}

function write(
  progress: Progress,
  attempt: Attempt,
  value: unknown,
  target: Target,
  canWait: boolean,
): unknown {
  let body: Later<unknown>
  try {
    body = writePassed(attempt, value, target)
  } catch (error) {
    attempt.fail()
    throw error
  }
  if (!(body instanceof Promise)) return written(progress, attempt, body).value
  return canWait
    ? attempt.wait(body.then((late) => written(progress, attempt, late).value))
    : written(progress, attempt, streamOf(body)).value
}

function follow(progress: Progress, attempt: Attempt, answer: Answer): Outcome {
  if ('body' in answer) {
    const { body, sentAs } = answer
    return written(progress, attempt, sentAs ? label(attempt, body, sentAs) : body)
  }
  const sent = progress.adopt(answer.payload)
  return attempt.isOver ? undefined : pack(progress, attempt, sent, answer.target)
}

function written(progress: Progress, attempt: Attempt, body: unknown): { kind: 'written'; value: unknown } {
  if (isNodeStream(body)) {
    progress.holdings.takeBody(body)
    attempt.holdWhilePiped()
  }
  return { kind: 'written', value: body }
}

function failed(attempt: Attempt, error: unknown): Parcel {
  const { reply } = attempt.outlet
  if (attempt.isOver) reply.log.warn({ err: error }, 'a response failed after another had taken its place')
  attempt.dropStatus()
  attempt.fail()
  return { kind: 'error', value: toError(error) }
}

function handOver(attempt: Attempt, outcome: Outcome, otherwise?: () => void): void {
  const { outlet } = attempt
  if (outcome instanceof Promise) {
    sendWhatFails(
      outlet.reply,
      attempt.wait(outcome).then((parcel) => handOver(attempt, parcel, otherwise)),
    )
  } else if (!attempt.isOver) {
    if (outcome) outlet.deliver(outcome)
    else otherwise?.()
  }
}

/** After a wait, what Fastify throws, such as for an invalid header, has no caller left to catch it. */
export function sendWhatFails(reply: FastifyReply, work: Promise<unknown>): void {
  work
    .catch((error: unknown) => void reply.send(toError(error)))
    .catch((error: Error) => void reply.raw.destroy(error))
}
