import { andThen, orElse, toError, type MaybePromise } from '@fastify-conneg/model/internal/basics'
import { isLoaded, whenLoaded } from '@fastify-conneg/model/internal/converters'
import type { FastifyReply } from 'fastify'
import { jsonOffer } from '../plan/formats.js'
import type { Exchange } from '../request/exchange.js'
import { hasNoBody, isNodeStream, isPlainData, type SentValue } from './classify.js'
import type { Payload } from './reply-adapter.js'
import type { Answer, ErrorContext, WriteTarget } from './roles.js'
import { canPipeAtOnce, pipeRows } from './rows/pipe-rows.js'
import { writeRows } from './rows/write-rows.js'
import type { AfterInterceptors, ResponseState } from './state/response-state.js'
import type { SendAttempt } from './state/send-attempt.js'
import { isFastifyJson, offerFor, throwDeferredRefusal } from './writing/choose-format.js'
import { applyContentType } from './writing/content-type.js'
import { finishedBodyPayload, isTextData } from './writing/finished-body.js'
import { ResponseFilter } from './writing/response-filter.js'
import { answerForDocument } from './writing/returned-document.js'
import { noWriterError, streamOf, writeAfterHooks, writeData } from './writing/write-data.js'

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
type Outcome = MaybePromise<Payload | undefined>

/** Responds with the value that a hook, a handler or an error handler has passed to `reply.send()`. */
export function send(state: ResponseState, value: unknown): void {
  const attempt = state.beginAttempt()
  const { exchange } = state.adapter
  const outcome = orElse(
    () => {
      // Step 1: classify.
      const sent = state.classifyAndTrack(value, attempt)
      // Step 2: intercept. Steps 3 and 4 then run on the value that the interceptors return.
      const after = state.takeAfter()
      if (after && sent.kind !== 'error') return intercept(state, attempt, sent, after)
      // Steps 3 and 4: shape and write.
      return shapeAndWrite(state, attempt, sent)
    },
    (error) =>
      mayHaveBeenThrown(exchange, value)
        ? failWhenWritten(state, attempt, value, error)
        : failAttempt(attempt, error),
  )
  // Step 5: hand over to Fastify.
  if (exchange.failure) handOverAfterError(state, attempt, outcome, value)
  else handOver(attempt, outcome)
}

// Step 2: intercept. (Step 1 is `classify`, which the `ResponseState` calls.)

function intercept(
  state: ResponseState,
  attempt: SendAttempt,
  sent: SentValue,
  after: AfterInterceptors,
): Outcome {
  return andThen(after(sent.value, attempt.createReplyProxy()), (payload) =>
    continueWith(state, attempt, { payload }),
  )
}

/** Continues with a value that replaces the sent one, such as the result of an interceptor or a directive. */
function continueWith(state: ResponseState, attempt: SendAttempt, answer: Answer): Outcome {
  if ('body' in answer) {
    const { body, sentAs } = answer
    return writtenPayload(state, attempt, sentAs ? applyContentType(attempt, body, sentAs) : body)
  }
  const sent = state.classifyAndTrack(answer.payload)
  return attempt.isOver ? undefined : shapeAndWrite(state, attempt, sent, answer.target)
}

// Steps 3 and 4: shape and write. They share their functions, because a generated writer does both in one pass.

/** Chooses the format and writes the value in it. `chosen` is set if the format has been chosen already, as by a view. */
function shapeAndWrite(
  state: ResponseState,
  attempt: SendAttempt,
  sent: SentValue,
  chosen?: WriteTarget,
): Outcome {
  const { adapter } = attempt
  const { exchange, reply } = adapter
  const { kind, value } = sent

  // Deal with the values that need no converter.
  if (kind === 'error') return { kind, value }
  if (!chosen) throwDeferredRefusal(adapter, sent)
  if (kind === 'directive')
    return andThen(value.perform(exchange, attempt.createReplyProxy()), (answer) =>
      continueWith(state, attempt, answer),
    )
  if (!exchange.plan.negotiates && !chosen) return { kind: 'untouched', value }
  if (hasNoBody(sent, reply.statusCode)) {
    exchange.varyOn(exchange.plan.vary)
    return { kind: 'written', value: undefined }
  }
  if (kind === 'finished' && !chosen && !isTextData(adapter, value))
    return finishedBodyPayload(adapter, value)

  // Choose the format. If there is none, Fastify serializes the value, without its hidden properties.
  const offer = chosen?.offer ?? offerFor(adapter, value)
  if (!offer) return { kind: 'untouched', value: new ResponseFilter(adapter, jsonOffer).hide(value) }

  // Write with the chosen page, with the offer's converter, or with a page that the views plugin finds.
  if (chosen?.page) {
    // Without a hook that can await the view, it is rendered now. Otherwise Fastify could only send it as a stream.
    return kind === 'data' && !adapter.canAwaitWriter
      ? andThen(writeData(attempt, value, chosen), (body) => writtenPayload(state, attempt, body))
      : writeForTarget(state, attempt, sent, chosen)
  }
  const mayHavePage = !offer.converter || (exchange.plan.hasView && !chosen)
  if (!mayHavePage) return writeForTarget(state, attempt, sent, { offer })
  const found = state.roles.views
    .nearest(exchange.plan.route.scope)
    ?.pageFor(exchange, attempt.createReplyProxy(), offer)
  return andThen(found, (page) =>
    attempt.isOver ? undefined : writeForTarget(state, attempt, sent, { offer, page }),
  )
}

/** Starts to write rows and strings now, and defers the writing of all other data. */
function writeForTarget(
  state: ResponseState,
  attempt: SendAttempt,
  { kind, value }: SentValue,
  target: WriteTarget,
): Outcome {
  if (kind !== 'rows' && kind !== 'finished') return deferWrite(state, attempt, value, target)
  if (kind === 'rows' && isNodeStream(value) && canPipeAtOnce(attempt.adapter, target))
    return { kind: 'written', value: pipeRows(attempt, value, target, state.openStreams) }
  // A string cannot be deferred: Fastify would treat it as a finished body, and call no serializer.
  const pending =
    kind === 'rows' ? writeRows(attempt, value, target, state.openStreams) : writeData(attempt, value, target)
  return andThen(pending, (body) => writtenPayload(state, attempt, body))
}

/** Returns the data unchanged, with a function that writes it once the app's `preSerialization` hooks have run. */
function deferWrite(
  state: ResponseState,
  attempt: SendAttempt,
  value: unknown,
  target: WriteTarget,
): Outcome {
  const { adapter } = attempt
  const { offer, page } = target
  const { converter } = offer
  if (!page && !converter) throw noWriterError(offer)
  if (converter && !isLoaded(converter))
    return whenLoaded(converter, () => continueWith(state, attempt, { payload: value, target }))
  const document = isPlainData(value) ? undefined : answerForDocument(adapter, value as object, target)
  if (document) return continueWith(state, attempt, document)
  if (!page && isFastifyJson(adapter, offer)) {
    if (offer.mediaType !== 'application/json' && !adapter.reply.hasHeader('content-type'))
      adapter.reply.type(offer.textContentType)
    return { kind: 'untouched', value }
  }

  adapter.reply.type(offer.textContentType)
  return {
    kind: 'data',
    value,
    write: (data, canWait) => runDeferredWrite(state, attempt, data, target, canWait),
  }
}

/** Runs after step 5: as the reply's serializer, or in the last `preSerialization` hook if `canWait` is true. */
function runDeferredWrite(
  state: ResponseState,
  attempt: SendAttempt,
  value: unknown,
  target: WriteTarget,
  canWait: boolean,
): unknown {
  let body: MaybePromise<unknown>
  try {
    body = writeAfterHooks(attempt, value, target)
  } catch (error) {
    attempt.fail()
    throw error
  }
  if (!(body instanceof Promise)) return writtenPayload(state, attempt, body).value
  return canWait
    ? attempt.wait(body.then((late) => writtenPayload(state, attempt, late).value))
    : writtenPayload(state, attempt, streamOf(body)).value
}

/** Wraps a written body for step 5. A stream is tracked, and the reply is held while Fastify pipes it. */
function writtenPayload(
  state: ResponseState,
  attempt: SendAttempt,
  body: unknown,
): { kind: 'written'; value: unknown } {
  if (isNodeStream(body)) {
    state.openStreams.trackBody(body)
    attempt.holdWhilePiped()
  }
  return { kind: 'written', value: body }
}

// Step 5: hand over to Fastify.

/** Delivers the outcome as soon as it is ready, unless the attempt is over. `otherwise` runs if there is no payload. */
function handOver(attempt: SendAttempt, outcome: Outcome, otherwise?: () => void): void {
  const { adapter } = attempt
  if (outcome instanceof Promise) {
    sendErrorOnRejection(
      adapter.reply,
      attempt.wait(outcome).then((payload) => handOver(attempt, payload, otherwise)),
    )
  } else if (!attempt.isOver) {
    if (outcome) adapter.deliver(outcome)
    else otherwise?.()
  }
}

/** Step 5 for a request that has already had an error. `value` was passed to `reply.send()`. */
function handOverAfterError(
  state: ResponseState,
  attempt: SendAttempt,
  outcome: Outcome,
  value: unknown,
): void {
  const delayed = delayIfItMayFail(outcome, value)
  // Fastify rejects a `send` during the `onError` hooks. It must get the value at once, so that it throws to the caller.
  if (delayed instanceof Promise && state.adapter.isRunningErrorHooks())
    handOver(state.beginAttempt(), { kind: 'untouched', value })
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
function failAttempt(attempt: SendAttempt, error: unknown): Payload {
  const { reply } = attempt.adapter
  if (attempt.isOver) reply.log.warn({ err: error }, 'a response failed after another had taken its place')
  attempt.setErrorStatus()
  attempt.fail()
  return { kind: 'error', value: toError(error) }
}

/** When plain data comes from a hook, only Fastify knows whether the hook sent it or threw it. */
function mayHaveBeenThrown({ hasReachedHandler, failure }: Exchange, value: unknown): boolean {
  return !hasReachedHandler && !failure && value !== undefined && isPlainData(value)
}

/** Passes the value on. If it was thrown, Fastify treats it as the error. If it was sent, writing it throws `error`. */
function failWhenWritten(
  state: ResponseState,
  attempt: SendAttempt,
  value: unknown,
  error: unknown,
): Payload {
  state.onHold()
  const write = () => {
    throw failAttempt(attempt, error).value
  }
  return { kind: 'data', value, write }
}

/**
 * Sends the error if `work` rejects. After a wait, no caller is left to catch what Fastify throws, for example for an
 * invalid header.
 */
export function sendErrorOnRejection(reply: FastifyReply, work: Promise<unknown>): void {
  work
    .catch((error: unknown) => void reply.send(toError(error)))
    .catch((error: Error) => void reply.raw.destroy(error))
}

// The other entry points.

/** Hands the value that the handler has thrown straight to Fastify. It need not be an `Error`. */
export function sendThrown(state: ResponseState, value: unknown): void {
  state.takeAfter()
  handOver(state.beginAttempt(), { kind: 'error', value })
}

/** Answers an error through the exceptions plugin. If that has no answer, `passOn` calls the `next` error handler. */
export function answerError(
  state: ResponseState,
  error: unknown,
  next: ErrorContext['next'],
  passOn?: () => void,
): void {
  const { adapter, roles } = state
  const { exchange } = adapter
  const { scope } = exchange.plan.route
  const attempt = state.beginAttempt()
  const context: ErrorContext = {
    exchange,
    reply: attempt.createReplyProxy(),
    error,
    next,
    views: roles.views.nearest(scope),
    filterFor: (offer) => new ResponseFilter(adapter, offer),
  }
  const toOutcome = (answer: Answer | undefined): Outcome =>
    answer &&
    ('body' in answer
      ? { ...writtenPayload(state, attempt, answer.body), kind: 'problem' }
      : continueWith(state, attempt, answer))
  const outcome = orElse(
    () => andThen(roles.exceptions.nearest(scope)!.answer(context), toOutcome),
    (failure) => failAttempt(attempt, failure),
  )
  handOver(attempt, outcome, passOn)
}

/** Discards a value that will not be sent, because the first `send` wins. A stream in it is closed with the response. */
export function discard(state: ResponseState, value: unknown): void {
  state.classifyAndTrack(value)
  if (state.attempt?.isWaiting) state.attempt.stream?.restoreStatus()
}
