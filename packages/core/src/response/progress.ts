import type { Later } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { Attempt } from './attempt.js'
import { classify, needsClosing, type Sent } from './content.js'
import { Holdings } from './holdings.js'
import type { Outlet } from './outlet.js'
import { directiveFor, type Roles } from './roles.js'

/** Gives the value to send in place of the handler's. */
export type After = (value: unknown, reply: FastifyReply) => Later<unknown>

/** How far one request has come with its response. */
export class Progress {
  /** `held` once the suite has held the reply. The handler is known to have started only on routes with a hook to tell. */
  #stage: 'hooks' | 'handler' | 'held' = 'hooks'
  #attempt: Attempt | undefined = undefined
  #after: After | undefined = undefined
  #holdings: Holdings | undefined = undefined

  constructor(
    readonly outlet: Outlet,
    readonly roles: Roles,
  ) {}

  /** The latest try at a response, if anything has been sent. */
  get attempt(): Attempt | undefined {
    return this.#attempt
  }

  get holdings(): Holdings {
    return (this.#holdings ??= new Holdings(this.outlet))
  }

  /** Classifies a payload, and takes charge of its stream or iterator. `attempt` is the one that it begins. */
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

  /** While the answer to an error is awaited, the body that has failed must not go on to a clean end. */
  holdBack(): (() => void) | undefined {
    return this.outlet.exchange.failure && this.#holdings?.holdBack()
  }

  /** Gives false if the handler must not run: a hook has sent, and it is the suite that kept this from ending the request. */
  enterHandler(): boolean {
    if (this.#stage === 'hooks') this.#stage = 'handler'
    return this.#stage === 'handler'
  }

  /** Has `after` see what the handler sends. */
  intercept(after: After | undefined): void {
    this.#after = after
  }

  /** The `after` for what is being sent, if that is the handler's first result. */
  takeAfter(): After | undefined {
    const after = this.#after
    this.#after = undefined
    return after && this.#stage === 'handler' && !this.outlet.exchange.failure ? after : undefined
  }
}
