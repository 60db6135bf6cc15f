import type { Later } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { Attempt } from './attempt.js'
import { classify, needsClosing, type Sent } from './content.js'
import { Holdings } from './holdings.js'
import type { Outlet } from './outlet.js'
import { directiveFor, type Roles } from './roles.js'

/** Runs the `after` interceptors, and returns the value to send in place of the handler's. */
export type After = (value: unknown, reply: FastifyReply) => Later<unknown>

/** The state of one request's response: its current attempt, its open streams and its pending `after` interceptors. */
export class Progress {
  /**
   * `held` once the suite has held the reply. `handler` is reached only on routes with the suite's `preHandler` hook.
   */
  #stage: 'hooks' | 'handler' | 'held' = 'hooks'
  #attempt: Attempt | undefined = undefined
  #after: After | undefined = undefined
  #holdings: Holdings | undefined = undefined

  constructor(
    readonly outlet: Outlet,
    readonly roles: Roles,
  ) {}

  /** The latest attempt to respond, if anything has been sent. */
  get attempt(): Attempt | undefined {
    return this.#attempt
  }

  get holdings(): Holdings {
    return (this.#holdings ??= new Holdings(this.outlet))
  }

  /**
   * Classifies a sent value, and tracks its stream or iterator so that it gets closed. `attempt` is the attempt that
   * this value begins, if any.
   */
  adopt(payload: unknown, attempt?: Attempt): Sent {
    const sent = classify(directiveFor(payload, this) ?? payload, this.outlet)
    if (sent.kind === 'directive') this.adopt(sent.value.data, attempt)
    else if (needsClosing(sent)) {
      this.holdings.take(sent.value)
      attempt?.drawFrom(sent.value)
    }
    return sent
  }

  begin(): Attempt {
    this.#attempt?.replace()
    return (this.#attempt = new Attempt(this.outlet, this))
  }

  get hasHeld(): boolean {
    return this.#stage === 'held'
  }

  onHold(): void {
    this.#stage = 'held'
  }

  /** While the answer to an error is awaited, the failed body must not continue to a normal end. */
  holdBack(): (() => void) | undefined {
    return this.outlet.exchange.failure && this.#holdings?.holdBack()
  }

  /** Returns false if the handler must not run, because a hook has sent a response that the suite has delayed. */
  enterHandler(): boolean {
    if (this.#stage === 'hooks') this.#stage = 'handler'
    return this.#stage === 'handler'
  }

  /** Sets the function that intercepts the handler's result. */
  intercept(after: After | undefined): void {
    this.#after = after
  }

  /** Removes the `after` function, and returns it if the value being sent is the handler's first result. */
  takeAfter(): After | undefined {
    const after = this.#after
    this.#after = undefined
    return after && this.#stage === 'handler' && !this.outlet.exchange.failure ? after : undefined
  }
}
