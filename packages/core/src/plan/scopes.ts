import type { FastifyInstance } from 'fastify'

/** The tree of Fastify's encapsulated scopes below the one in which `core` is registered. */
export class Scopes {
  readonly #parents = new WeakMap<FastifyInstance, FastifyInstance>()

  constructor(readonly root: FastifyInstance) {}

  add(child: FastifyInstance, parent: FastifyInstance): void {
    this.#parents.set(child, parent)
  }

  /** The scopes from the root down to `scope`. */
  pathTo(scope: FastifyInstance): FastifyInstance[] {
    return scope === this.root ? [scope] : [...this.pathTo(this.#parents.get(scope) ?? this.root), scope]
  }
}

/** Items that scopes add for themselves and their descendants, but not for their siblings. */
export class ScopedList<T> {
  readonly #items = new WeakMap<FastifyInstance, T[]>()

  constructor(private readonly scopes: Scopes) {}

  add(scope: FastifyInstance, ...items: readonly T[]): void {
    this.#items.set(scope, [...(this.#items.get(scope) ?? []), ...items])
  }

  /** One list for each scope from the root down to `scope`. */
  levels(scope: FastifyInstance): T[][] {
    return this.scopes.pathTo(scope).map((level) => this.#items.get(level) ?? [])
  }

  /** The latest item of the nearest scope that has any. */
  nearest(scope: FastifyInstance): T | undefined {
    return this.levels(scope)
      .findLast((items) => items.length > 0)
      ?.at(-1)
  }
}
