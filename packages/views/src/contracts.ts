import type { Body } from '@fastify-conneg/model'
import type { FastifyReply, FastifyRequest } from 'fastify'

/** What a view renders: the globals, the locals, and these. */
export interface ViewModel {
  /** The handler's data, filtered as for any format. For an error page, the problem. */
  data: unknown
  /** `undefined` without the `locale` option. */
  locale: string | undefined
  [name: string]: unknown
}

/**
 * Renders a model in one media type.
 *
 * @example
 * const card: View = { mediaType: 'text/vcard', render: ({ data }) => toVcard(data) }
 */
export interface View {
  mediaType: string
  render(model: ViewModel, request: FastifyRequest): Body | Promise<Body>
}

export interface ViewContext {
  /** `undefined` without the `locale` option. */
  locale: string | undefined
  /** The media type that is wanted, in lower case and without parameters. */
  mediaType: string
  /** The layout that `view()` asks for in place of the usual one, or `false` for none. */
  layout?: string | false | undefined
}

/**
 * Finds a view by its name, or gives `undefined` to let the next resolver try.
 *
 * @example
 * app.addViewResolver({ name: 'pages', resolve: (name, { locale }) => pages.find(name, locale) })
 */
export interface ViewResolver {
  /** Stands for the resolver in the log. */
  name?: string
  resolve(name: string, context: ViewContext): View | undefined | Promise<View | undefined>
}

/** Values for every view. A function runs only when a view renders. */
export type Globals = object | ((request: FastifyRequest, reply: FastifyReply) => object | Promise<object>)
