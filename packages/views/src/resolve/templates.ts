import { posix } from 'node:path'
import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import type { View, ViewResolver } from '../contracts.js'
import { fallbacksOf } from '../locale.js'
import { assertKnownOptions, assertOption } from '../options.js'
import { renderFunctionOf, TemplateEngine } from './engine.js'
import { SEARCH, viewNotFound, type SearchContext } from './search.js'

export interface TemplatesOptions {
  /** Put before each view's name, such as `pages/`. */
  prefix?: string
  /** The files' extension, such as `.html`. The default is the extension that @fastify/view uses. */
  suffix?: string
  /** A template that wraps each page, and receives the page as `body`. `prefix` is not added to its name. */
  layout?: string
}

// Matches a parent folder, an absolute path, a drive, a backslash, a NUL, or the `disk::` syntax of Edge.js.
const ESCAPES_ROOT = /(?:^|\/)\.\.(?:\/|$)|^\/|^[a-z]:|[\\\0]|::/i

export class TemplateResolver implements ViewResolver {
  readonly name = 'templates'
  readonly #engines = new WeakMap<object, Promise<TemplateEngine>>()

  constructor(private readonly options: TemplatesOptions) {}

  resolve(name: string, context: SearchContext): Promise<View | undefined> | undefined {
    return context.mediaType === 'text/html' ? this.#resolvePage(name, context) : undefined
  }

  async #resolvePage(name: string, context: SearchContext): Promise<View | undefined> {
    const { prefix = '', suffix } = this.options
    const { locale, mediaType, layout = this.options.layout ?? false, [SEARCH]: search } = context
    if (!search) return undefined
    checkViewName(name)
    const { reply, tried } = search
    const render = renderFunctionOf(reply.server)
    if (!render) return void tried.push('@fastify/view is not registered')
    if (!this.#engines.has(render)) this.#engines.set(render, TemplateEngine.of(render, suffix))
    const engine = await this.#engines.get(render)!

    const page = await findTemplate(engine, prefix + name, locale, tried)
    if (page === undefined) return undefined
    const layoutFile = layout === false ? undefined : await findLayout(engine, layout, locale)
    return {
      mediaType,
      async render(model) {
        const body = await engine.renderFor(reply, page, model)
        return layoutFile === undefined ? body : engine.renderFor(reply, layoutFile, { ...model, body })
      },
    }
  }
}

/** Returns the first of `show.de-CH`, `show.de` and `show` that exists, without the file extension. */
async function findTemplate(
  engine: TemplateEngine,
  name: string,
  locale: string | undefined,
  tried: string[],
) {
  const { extension } = engine
  const baseName = posix.normalize(
    extension && name.endsWith(extension) ? name.slice(0, -extension.length) : name,
  )
  checkViewName(baseName)
  const localized = locale === undefined ? [] : fallbacksOf(locale).map((tag) => `${baseName}.${tag}`)
  for (const stem of [...localized, baseName]) {
    if (await engine.has(stem)) return stem
    tried.push(stem + extension)
  }
  tried.push(`the engine says: ${engine.missingFileMessageFor(baseName)}`)
  return undefined
}

async function findLayout(
  engine: TemplateEngine,
  layout: string,
  locale: string | undefined,
): Promise<string> {
  checkViewName(layout)
  const tried: string[] = []
  const stem = await findTemplate(engine, layout, locale, tried)
  if (stem !== undefined) return stem
  throw viewNotFound(`The layout ${quote(layout)} is missing. Tried: ${tried.join(', ')}.`)
}

export function checkViewName(name: string): void {
  if (!ESCAPES_ROOT.test(name)) return
  throw connegError(
    'FST_CONNEG_BAD_VIEW_NAME',
    `The name ${quote(name)} could lead outside the templates' root. Use a relative one, with "/" and without "..".`,
  )
}

/**
 * A resolver for HTML templates, which the app's @fastify/view renders.
 *
 * @example
 * await app.register(fastifyView, { engine: { eta: new Eta() }, root: 'views' })
 * await app.register(conneg, { views: { resolvers: [templates({ layout: 'layout' })] } })
 */
export function templates(options: TemplatesOptions = {}): ViewResolver {
  assertKnownOptions(options, ['prefix', 'suffix', 'layout'], 'The argument of templates()')
  const { prefix = '', suffix, layout = '' } = options
  assertOption(
    typeof prefix === 'string' && typeof layout === 'string',
    'templates: "prefix" and "layout" must be strings',
  )
  assertOption(
    suffix === undefined || /^(?:\.[\w-]+)+$/.test(suffix),
    `templates: "suffix" must be an extension with its dot, such as '.html'`,
  )
  checkViewName(prefix)
  checkViewName(layout)
  return new TemplateResolver(options)
}
