import { connegError, parseMediaType, quote } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import type { View, ViewContext, ViewResolver } from '../contracts.js'

/** What the suite's own resolvers are told beside the public context. */
export const SEARCH = Symbol('fastify-conneg.search')

export interface SearchContext extends ViewContext {
  [SEARCH]?: { reply: FastifyReply; tried: string[] }
}

/** One look for a view along a chain of resolvers. */
export class Search {
  /** The first view that has the name but another media type. */
  nearest: View | undefined
  readonly #trail: string[] = []

  constructor(
    private readonly resolvers: readonly ViewResolver[],
    private readonly name: string,
    private readonly context: ViewContext,
    private readonly reply: FastifyReply,
  ) {}

  async view(): Promise<View | undefined> {
    const { resolvers, name, context, reply } = this
    for (const [index, resolver] of resolvers.entries()) {
      const tried: string[] = []
      const view = await resolver.resolve(name, { ...context, [SEARCH]: { reply, tried } } as SearchContext)
      if (view && parseMediaType(view.mediaType)?.essence === context.mediaType) return view
      if (view) tried.push(`has it as ${view.mediaType}`)
      this.nearest ??= view
      const label = resolver.name ?? `resolver ${index + 1}`
      this.#trail.push(tried.length > 0 ? `${label} (${tried.join(', ')})` : label)
    }
    return undefined
  }

  failure(): Error {
    const trail = this.#trail.join('; ') || 'nothing, as there is no resolver. Add one to "views.resolvers"'
    return connegError(
      'FST_CONNEG_VIEW_NOT_FOUND',
      `No resolver has the view ${quote(this.name)} as ${this.context.mediaType}. Tried: ${trail}.`,
    )
  }
}
