import type { Body } from '@fastify-conneg/model'
import type { FastifyReply, FastifyRequest } from 'fastify'

/** The values that a view renders: the globals, the locals, and the two members below. */
export interface ViewModel {
  /** The handler's data, filtered in the same way as for any format. For an error page, this is the problem. */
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
  /** The layout that `view()` asks for in place of the default one, or `false` for no layout. */
  layout?: string | false | undefined
}

/**
 * Finds a view by its name, or returns `undefined` to let the next resolver try.
 *
 * @example
 * app.addViewResolver({ name: 'pages', resolve: (name, { locale }) => pages.find(name, locale) })
 */
export interface ViewResolver {
  /** Identifies the resolver in the log. */
  name?: string
  resolve(name: string, context: ViewContext): View | undefined | Promise<View | undefined>
}

/** Values for every view. A function is called only when a view is rendered. */
export type Globals = object | ((request: FastifyRequest, reply: FastifyReply) => object | Promise<object>)
