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
import type { After, Progress } from './progress.js'
import type { Answer, Incident, Target } from './roles.js'
import { writeRows } from './rows.js'
import { noWriter, streamOf, writeData, writePassed } from './write.js'

// The response pipeline takes a value from `reply.send()` to Fastify in five steps:
//
//   1. Classify the value: empty, a finished body, data, rows, a directive such as `view()`, or an error.
//   2. Intercept: run the `after` interceptors.
//   3. Shape the data: apply the response schema, the projection and the field selection.
//   4. Write the data in the negotiated format, and set `Content-Type`.
//   5. Hand the result over to Fastify.
//
// For most data, steps 3 and 4 are only prepared before step 5. Fastify runs them later as the reply's serializer, so
// that the app's `preSerialization` hooks see the data first.
//
// The pipeline is synchronous unless it has to wait for something, such as an interceptor, a view or the first row.
// This file has the entry point first, then the steps in order, then failures and the other entry points.

/** The payload for step 5, or `undefined` if there is nothing to send, as when the attempt has been replaced. */
type Outcome = Later<Parcel | undefined>

/** Responds with the value that a hook, a handler or an error handler has passed to `reply.send()`. */
export function send(progress: Progress, value: unknown): void {
  const attempt = progress.begin()
  const { exchange } = progress.outlet
  const outcome = orElse(
    () => {
      // Step 1: classify.
      const sent = progress.adopt(value, attempt)
      // Step 2: intercept. Steps 3 and 4 then run on the value that the interceptors return.
      const after = progress.takeAfter()
      if (after && sent.kind !== 'error') return intercept(progress, attempt, sent, after)
      // Steps 3 and 4: shape and write.
      return shapeAndWrite(progress, attempt, sent)
    },
    (error) =>
      mayHaveBeenThrown(exchange, value)
        ? failWhenWritten(progress, attempt, value, error)
        : failAttempt(attempt, error),
  )
  // Step 5: hand over to Fastify.
  if (exchange.failure) handOverAfterError(progress, attempt, outcome, value)
  else handOver(attempt, outcome)
}

// Step 2: intercept. (Step 1 is `classify`, which the `ResponseState` calls.)

function intercept(progress: Progress, attempt: Attempt, sent: Sent, after: After): Outcome {
  return andThen(after(sent.value, attempt.lend()), (payload) => continueWith(progress, attempt, { payload }))
}

/** Continues with a value that replaces the sent one, such as the result of an interceptor or a directive. */
function continueWith(progress: Progress, attempt: Attempt, answer: Answer): Outcome {
  if ('body' in answer) {
    const { body, sentAs } = answer
    return writtenPayload(progress, attempt, sentAs ? label(attempt, body, sentAs) : body)
  }
  const sent = progress.adopt(answer.payload)
  return attempt.isOver ? undefined : shapeAndWrite(progress, attempt, sent, answer.target)
}

// Steps 3 and 4: shape and write. They share their functions, because a generated writer does both in one pass.

/** Chooses the format and writes the value in it. `chosen` is set if the format has been chosen already, as by a view. */
function shapeAndWrite(progress: Progress, attempt: Attempt, sent: Sent, chosen?: Target): Outcome {
  const { outlet } = attempt
  const { exchange, reply } = outlet
  const { kind, value } = sent

  // Deal with the values that need no converter.
  if (kind === 'error') return { kind, value }
  if (!chosen) refuseLate(outlet, sent)
  if (kind === 'directive')
    return andThen(value.perform(exchange, attempt.lend()), (answer) =>
      continueWith(progress, attempt, answer),
    )
  if (!exchange.plan.negotiates && !chosen) return { kind: 'untouched', value }
  if (hasNoBody(sent, reply.statusCode)) {
    exchange.varyOn(exchange.plan.vary)
    return { kind: 'written', value: undefined }
  }
  if (kind === 'finished' && !chosen && !isTextData(outlet, value)) return packFinished(outlet, value)

  // Choose the format. If there is none, Fastify serializes the value, without its hidden properties.
  const offer = chosen?.offer ?? offerFor(outlet, value)
  if (!offer) return { kind: 'untouched', value: new Filter(outlet, jsonOffer).hide(value) }

  // Write with the chosen page, with the offer's converter, or with a page that the views plugin finds.
  if (chosen?.page) {
    // Without a hook that can await the view, it is rendered now. Otherwise Fastify could only send it as a stream.
    return kind === 'data' && !outlet.waitsForWriter
      ? andThen(writeData(attempt, value, chosen), (body) => writtenPayload(progress, attempt, body))
      : writeForTarget(progress, attempt, sent, chosen)
  }
  const mayHavePage = !offer.converter || (exchange.plan.hasView && !chosen)
  if (!mayHavePage) return writeForTarget(progress, attempt, sent, { offer })
  const found = progress.roles.views
    .nearest(exchange.plan.route.scope)
    ?.pageFor(exchange, attempt.lend(), offer)
  return andThen(found, (page) =>
    attempt.isOver ? undefined : writeForTarget(progress, attempt, sent, { offer, page }),
  )
}

/** Starts to write rows and strings now, and defers the writing of all other data. */
function writeForTarget(
  progress: Progress,
  attempt: Attempt,
  { kind, value }: Sent,
  target: Target,
): Outcome {
  if (kind !== 'rows' && kind !== 'finished') return deferWrite(progress, attempt, value, target)
  if (kind === 'rows' && isNodeStream(value) && isPipedAtOnce(attempt.outlet, target))
    return { kind: 'written', value: pipeRows(attempt, value, target, progress.holdings) }
  // A string cannot be deferred: Fastify would treat it as a finished body, and call no serializer.
  const pending =
    kind === 'rows' ? writeRows(attempt, value, target, progress.holdings) : writeData(attempt, value, target)
  return andThen(pending, (body) => writtenPayload(progress, attempt, body))
}

/** Returns the data unchanged, with a function that writes it once the app's `preSerialization` hooks have run. */
function deferWrite(progress: Progress, attempt: Attempt, value: unknown, target: Target): Outcome {
  const { outlet } = attempt
  const { offer, page } = target
  const { converter } = offer
  if (!page && !converter) throw noWriter(offer)
  if (converter && !isLoaded(converter))
    return whenLoaded(converter, () => continueWith(progress, attempt, { payload: value, target }))
  const document = isPlainData(value) ? undefined : openDocument(outlet, value as object, target)
  if (document) return continueWith(progress, attempt, document)
  if (!page && isFastifyJson(outlet, offer)) {
    if (offer.mediaType !== 'application/json' && !outlet.reply.hasHeader('content-type'))
      outlet.reply.type(offer.textType)
    return { kind: 'untouched', value }
  }

  outlet.reply.type(offer.textType)
  return {
    kind: 'data',
    value,
    write: (data, canWait) => runDeferredWrite(progress, attempt, data, target, canWait),
  }
}

/** Runs after step 5: as the reply's serializer, or in the last `preSerialization` hook if `canWait` is true. */
function runDeferredWrite(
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
  if (!(body instanceof Promise)) return writtenPayload(progress, attempt, body).value
  return canWait
    ? attempt.wait(body.then((late) => writtenPayload(progress, attempt, late).value))
    : writtenPayload(progress, attempt, streamOf(body)).value
}

/** Wraps a written body for step 5. A stream is tracked, and the reply is held while Fastify pipes it. */
function writtenPayload(
  progress: Progress,
  attempt: Attempt,
  body: unknown,
): { kind: 'written'; value: unknown } {
  if (isNodeStream(body)) {
    progress.holdings.takeBody(body)
    attempt.holdWhilePiped()
  }
  return { kind: 'written', value: body }
}

// Step 5: hand over to Fastify.

/** Delivers the outcome as soon as it is ready, unless the attempt is over. `otherwise` runs if there is no payload. */
function handOver(attempt: Attempt, outcome: Outcome, otherwise?: () => void): void {
  const { outlet } = attempt
  if (outcome instanceof Promise) {
    sendWhatFails(
      outlet.reply,
      attempt.wait(outcome).then((payload) => handOver(attempt, payload, otherwise)),
    )
  } else if (!attempt.isOver) {
    if (outcome) outlet.deliver(outcome)
    else otherwise?.()
  }
}

/** Step 5 for a request that has already had an error. `value` was passed to `reply.send()`. */
function handOverAfterError(progress: Progress, attempt: Attempt, outcome: Outcome, value: unknown): void {
  const delayed = delayIfItMayFail(outcome, value)
  // Fastify rejects a `send` during the `onError` hooks. It must get the value at once, so that it throws to the caller.
  if (delayed instanceof Promise && progress.outlet.runsErrorHooks())
    handOver(progress.begin(), { kind: 'untouched', value })
  else handOver(attempt, delayed)
}

/**
 * If an error handler's data cannot be written, Fastify calls the next error handler at once, with no hook in which the
 * reply could be held. The delay holds the reply beforehand, until Fastify has stopped the hook that sent the error.
 */
function delayIfItMayFail(outcome: Outcome, value: unknown): Outcome {
  if (!outcome || outcome instanceof Promise) return outcome
  const mayFail = outcome.kind === 'data' || (outcome.kind === 'error' && outcome.value !== value)
  return mayFail ? Promise.resolve(outcome) : outcome
}

// When a step fails.

/** Marks the attempt as failed, and returns the error as the payload to hand over. */
function failAttempt(attempt: Attempt, error: unknown): Parcel {
  const { reply } = attempt.outlet
  if (attempt.isOver) reply.log.warn({ err: error }, 'a response failed after another had taken its place')
  attempt.dropStatus()
  attempt.fail()
  return { kind: 'error', value: toError(error) }
}

/** When plain data comes from a hook, only Fastify knows whether the hook sent it or threw it. */
function mayHaveBeenThrown({ hasReachedHandler, failure }: Exchange, value: unknown): boolean {
  return !hasReachedHandler && !failure && value !== undefined && isPlainData(value)
}

/** Passes the value on. If it was thrown, Fastify treats it as the error. If it was sent, writing it throws `error`. */
function failWhenWritten(progress: Progress, attempt: Attempt, value: unknown, error: unknown): Parcel {
  progress.onHold()
  const write = () => {
    throw failAttempt(attempt, error).value
  }
  return { kind: 'data', value, write }
}

/**
 * Sends the error if `work` rejects. After a wait, no caller is left to catch what Fastify throws, for example for an
 * invalid header.
 */
export function sendWhatFails(reply: FastifyReply, work: Promise<unknown>): void {
  work
    .catch((error: unknown) => void reply.send(toError(error)))
    .catch((error: Error) => void reply.raw.destroy(error))
}

// The other entry points.

/** Hands the value that the handler has thrown straight to Fastify. It need not be an `Error`. */
export function sendThrown(progress: Progress, value: unknown): void {
  progress.takeAfter()
  handOver(progress.begin(), { kind: 'error', value })
}

/** Answers an error through the exceptions plugin. If that has no answer, `passOn` calls the `next` error handler. */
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
  const toOutcome = (answer: Answer | undefined): Outcome =>
    answer &&
    ('body' in answer
      ? { ...writtenPayload(progress, attempt, answer.body), kind: 'problem' }
      : continueWith(progress, attempt, answer))
  const outcome = orElse(
    () => andThen(roles.exceptions.nearest(scope)!.answer(incident), toOutcome),
    (failure) => failAttempt(attempt, failure),
  )
  handOver(attempt, outcome, passOn)
}

/** Discards a value that will not be sent, because the first `send` wins. A stream in it is closed with the response. */
export function turnAway(progress: Progress, value: unknown): void {
  progress.adopt(value)
  if (progress.attempt?.waits) progress.attempt.source?.keepStatus()
}
