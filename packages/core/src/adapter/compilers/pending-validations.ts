import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { ValidationResult } from '../../request/validation/body-validation.js'

type RunValidation = () => MaybePromise<ValidationResult>

interface Entry {
  owner: PendingValidations
  body: unknown
  runValidation: RunValidation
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
export class PendingValidations {
  readonly #byObject = new WeakMap<object, RunValidation>()
  /** Equal scalars get equal results, so it does no harm if two requests swap their entries. */
  #scalar: Entry | undefined

  add(body: unknown, runValidation: RunValidation): void {
    if (latest) latest.owner.#store(latest)
    latest = { owner: this, body: body ?? null, runValidation }
  }

  take(body: unknown): RunValidation | undefined {
    if (latest?.owner === this && Object.is(latest.body, body)) {
      const { runValidation } = latest
      latest = undefined
      return runValidation
    }
    if (typeof body === 'object' && body !== null) {
      const runValidation = this.#byObject.get(body)
      if (runValidation) this.#byObject.delete(body)
      return runValidation
    }
    const scalar = this.#scalar
    this.#scalar = undefined
    return scalar && Object.is(scalar.body, body) ? scalar.runValidation : undefined
  }

  #store(entry: Entry): void {
    const { body, runValidation } = entry
    if (typeof body === 'object' && body !== null) this.#byObject.set(body, runValidation)
    else this.#scalar = entry
  }
}
