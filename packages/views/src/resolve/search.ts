import {
  andThen,
  connegError,
  firstDefined,
  quote,
  toMaybePromise,
  type MaybePromise,
} from '@fastify-conneg/model/internal/basics'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import type { FastifyReply } from 'fastify'
import type { View, ViewContext, ViewResolver } from '../contracts.js'

/** The key for extra context that only the built-in resolvers read. */
export const SEARCH = Symbol('fastify-conneg.search')

export interface SearchContext extends ViewContext {
  [SEARCH]?: { reply: FastifyReply; tried: string[] }
}

/** One search for a view through a list of resolvers. */
export class ViewSearch {
  /** The first view found that has the right name but a different media type. */
  viewOfOtherType: View | undefined
  readonly #attempts: string[] = []

  constructor(
    private readonly resolvers: readonly ViewResolver[],
    private readonly name: string,
    private readonly context: ViewContext,
    private readonly reply: FastifyReply,
  ) {}

  /** Finds the view. Returns a promise only if a resolver returns one. */
  find(): MaybePromise<View | undefined> {
    return firstDefined(this.resolvers.entries(), ([index, resolver]) => this.#ask(resolver, index))
  }

  #ask(resolver: ViewResolver, index: number): MaybePromise<View | undefined> {
    const { name, context, reply } = this
    const tried: string[] = []
    const given = resolver.resolve(name, { ...context, [SEARCH]: { reply, tried } } as SearchContext)
    return andThen(toMaybePromise(given) as MaybePromise<View | undefined>, (view) => {
      if (view && parseMediaType(view.mediaType)?.essence === context.mediaType) return view
      if (view) tried.push(`has it as ${view.mediaType}`)
      this.viewOfOtherType ??= view
      const label = resolver.name ?? `resolver ${index + 1}`
      this.#attempts.push(tried.length > 0 ? `${label} (${tried.join(', ')})` : label)
      return undefined
    })
  }

  notFoundError(): Error {
    const attempts =
      this.#attempts.join('; ') || 'nothing, as there is no resolver. Add one to "views.resolvers"'
    return viewNotFound(
      `No resolver has the view ${quote(this.name)} as ${this.context.mediaType}. Tried: ${attempts}.`,
    )
  }
}

/** The message lists file paths for the log. It is never exposed, even if an exception handler makes it a 404. */
export function viewNotFound(message: string): Error {
  return Object.assign(connegError('FST_CONNEG_VIEW_NOT_FOUND', message), { expose: false })
}
