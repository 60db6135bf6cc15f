import type { FastifyInstance } from 'fastify'

/** The tree of Fastify's encapsulated scopes below the one in which `core` is registered. */
export class Scopes {
  readonly #parents = new WeakMap<FastifyInstance, FastifyInstance>()

  constructor(readonly root: FastifyInstance) {}

  add(child: FastifyInstance, parent: FastifyInstance): void {
    this.#parents.set(child, parent)
  }

  parentOf(scope: FastifyInstance): FastifyInstance | undefined {
    return scope === this.root ? undefined : (this.#parents.get(scope) ?? this.root)
  }

  /** The scopes from the root down to `scope`. */
  pathTo(scope: FastifyInstance): FastifyInstance[] {
    const parent = this.parentOf(scope)
    return parent ? [...this.pathTo(parent), scope] : [scope]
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
    for (let level: FastifyInstance | undefined = scope; level; level = this.scopes.parentOf(level)) {
      const items = this.#items.get(level)
      if (items?.length) return items.at(-1)
    }
    return undefined
  }
}
