import { posix } from 'node:path'
import { connegError, quote } from '@fastify-conneg/model/internal'
import type { View, ViewResolver } from '../contracts.js'
import { fallbacksOf } from '../locale.js'
import { demand, demandOnly } from '../options.js'
import { SEARCH, viewNotFound, type SearchContext } from './chain.js'
import { Engine, rendererOf } from './engine.js'

export interface TemplatesOptions {
  /** Put before each view's name, such as `pages/`. */
  prefix?: string
  /** The files' extension, such as `.html`. The default is the extension that @fastify/view uses. */
  suffix?: string
  /** A template that wraps each page, and receives the page as `body`. `prefix` is not added to its name. */
  layout?: string
}

// Matches a parent folder, an absolute path, a drive, a backslash, a NUL, or the `disk::` syntax of Edge.js.
const LEAVES_ROOT = /(?:^|\/)\.\.(?:\/|$)|^\/|^[a-z]:|[\\\0]|::/i

export class Templates implements ViewResolver {
  readonly name = 'templates'
  readonly #engines = new WeakMap<object, Promise<Engine>>()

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
    const render = rendererOf(reply.server)
    if (!render) return void tried.push('@fastify/view is not registered')
    if (!this.#engines.has(render)) this.#engines.set(render, Engine.of(render, suffix))
    const engine = await this.#engines.get(render)!

    const page = await find(engine, prefix + name, locale, tried)
    if (page === undefined) return undefined
    const frame = layout === false ? undefined : await findLayout(engine, layout, locale)
    return {
      mediaType,
      async render(model) {
        const body = await engine.renderFor(reply, page, model)
        return frame === undefined ? body : engine.renderFor(reply, frame, { ...model, body })
      },
    }
  }
}

/** Returns the first of `show.de-CH`, `show.de` and `show` that exists, without the file extension. */
async function find(engine: Engine, name: string, locale: string | undefined, tried: string[]) {
  const { extension } = engine
  const plain = posix.normalize(
    extension && name.endsWith(extension) ? name.slice(0, -extension.length) : name,
  )
  checkViewName(plain)
  const localized = locale === undefined ? [] : fallbacksOf(locale).map((tag) => `${plain}.${tag}`)
  for (const stem of [...localized, plain]) {
    if (await engine.has(stem)) return stem
    tried.push(stem + extension)
  }
  tried.push(`the engine says: ${engine.complaintAbout(plain)}`)
  return undefined
}

async function findLayout(engine: Engine, layout: string, locale: string | undefined): Promise<string> {
  checkViewName(layout)
  const tried: string[] = []
  const stem = await find(engine, layout, locale, tried)
  if (stem !== undefined) return stem
  throw viewNotFound(`The layout ${quote(layout)} is missing. Tried: ${tried.join(', ')}.`)
}

export function checkViewName(name: string): void {
  if (!LEAVES_ROOT.test(name)) return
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
  demandOnly(options, ['prefix', 'suffix', 'layout'], 'The argument of templates()')
  const { prefix = '', suffix, layout = '' } = options
  demand(
    typeof prefix === 'string' && typeof layout === 'string',
    'templates: "prefix" and "layout" must be strings',
  )
  demand(
    suffix === undefined || /^(?:\.[\w-]+)+$/.test(suffix),
    `templates: "suffix" must be an extension with its dot, such as '.html'`,
  )
  checkViewName(prefix)
  checkViewName(layout)
  return new Templates(options)
}
