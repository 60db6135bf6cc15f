import type { Later } from '@fastify-conneg/model/internal'
import type { Verdict } from '../request/judge.js'

type Decide = () => Later<Verdict>

interface Entry {
  owner: Expected
  body: unknown
  decide: Decide
}

/**
 * The newest entry is kept outside the `WeakMap`, which is slow to add to. Fastify nearly always validates a body
 * right after it was added.
 */
let latest: Entry | undefined

/**
 * Maps a request body to the function that validates it. Fastify passes only the body to a validator, so the body is
 * the only way to find its request.
 */
export class Expected {
  readonly #byObject = new WeakMap<object, Decide>()
  /** Equal scalars get equal results, so it does no harm if two requests swap their entries. */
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
