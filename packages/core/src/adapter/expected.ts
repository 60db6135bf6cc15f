import type { Later } from '@fastify-conneg/model/internal'
import type { Verdict } from '../request/judge.js'

type Decide = () => Later<Verdict>

interface Entry {
  owner: Expected
  body: unknown
  decide: Decide
}

/** Fastify nearly always validates a body right after the gate has announced it, and a `WeakMap` is slow to add to. */
let latest: Entry | undefined

/** Leads from a body to its request's gate, as a validator is given nothing else. */
export class Expected {
  readonly #byObject = new WeakMap<object, Decide>()
  /** Equal scalars get equal verdicts, so it does no harm if two requests mix theirs up. */
  #scalar: Entry | undefined

  add(body: unknown, decide: Decide): void {
    if (latest) latest.owner.#keep(latest)
    latest = { owner: this, body: body ?? null, decide }
  }

  take(body: unknown): Decide | undefined {
    if (latest?.owner === this && Object.is(latest.body, body)) {
      const { decide } = latest
      latest = undefined
      return decide
    }
    if (typeof body === 'object' && body !== null) {
      const decide = this.#byObject.get(body)
      if (decide) this.#byObject.delete(body)
      return decide
    }
    const scalar = this.#scalar
    this.#scalar = undefined
    return scalar && Object.is(scalar.body, body) ? scalar.decide : undefined
  }

  #keep(entry: Entry): void {
    const { body, decide } = entry
    if (typeof body === 'object' && body !== null) this.#byObject.set(body, decide)
    else this.#scalar = entry
  }
}
