import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { FastifyReply } from 'fastify'
import { classify, needsClosing, type SentValue } from '../classify.js'
import type { ReplyAdapter } from '../reply-adapter.js'
import { directiveFor, type Roles } from '../roles.js'
import { OpenStreams } from '../streams/open-streams.js'
import { SendAttempt } from './send-attempt.js'

/** Runs the `after` interceptors, and returns the value to send in place of the handler's. */
export type AfterInterceptors = (value: unknown, reply: FastifyReply) => MaybePromise<unknown>

/** The state of one request's response: its current attempt, its open streams and its pending `after` interceptors. */
export class ResponseState {
  /**
   * `held` once the suite has held the reply. `handler` is reached only on routes with the suite's `preHandler` hook.
   */
  #stage: 'hooks' | 'handler' | 'held' = 'hooks'
  #attempt: SendAttempt | undefined = undefined
  #after: AfterInterceptors | undefined = undefined
  #openStreams: OpenStreams | undefined = undefined

  constructor(
    readonly adapter: ReplyAdapter,
    readonly roles: Roles,
  ) {}

  /** The latest attempt to respond, if anything has been sent. */
  get attempt(): SendAttempt | undefined {
    return this.#attempt
  }

  get openStreams(): OpenStreams {
    return (this.#openStreams ??= new OpenStreams(this.adapter))
  }

  /**
   * Classifies a sent value, and tracks its stream or iterator so that it gets closed. `attempt` is the attempt that
   * this value begins, if any.
   */
  classifyAndTrack(payload: unknown, attempt?: SendAttempt): SentValue {
    const sent = classify(directiveFor(payload, this) ?? payload, this.adapter)
    if (sent.kind === 'directive') this.classifyAndTrack(sent.value.data, attempt)
    else if (needsClosing(sent)) {
      this.openStreams.track(sent.value)
      attempt?.trackStream(sent.value)
    }
    return sent
  }

  beginAttempt(): SendAttempt {
    this.#attempt?.replace()
    return (this.#attempt = new SendAttempt(this.adapter, this))
  }

  get hasHeldReply(): boolean {
    return this.#stage === 'held'
  }

  onHold(): void {
    this.#stage = 'held'
  }

  /** While the answer to an error is awaited, the failed body must not continue to a normal end. */
  pauseEarlierBody(): (() => void) | undefined {
    return this.adapter.exchange.failure && this.#openStreams?.pausePipedBody()
  }

  /** Returns false if the handler must not run, because a hook has sent a response that the suite has delayed. */
  enterHandler(): boolean {
    if (this.#stage === 'hooks') this.#stage = 'handler'
    return this.#stage === 'handler'
  }

  /** Sets the function that intercepts the handler's result. */
  setAfter(after: AfterInterceptors | undefined): void {
    this.#after = after
  }

  /** Removes the `after` function, and returns it if the value being sent is the handler's first result. */
  takeAfter(): AfterInterceptors | undefined {
    const after = this.#after
    this.#after = undefined
    return after && this.#stage === 'handler' && !this.adapter.exchange.failure ? after : undefined
  }
}
