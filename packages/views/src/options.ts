import { connegError } from '@fastify-conneg/model/internal/basics'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { Globals, ViewResolver } from './contracts.js'

export interface LocaleOptions {
  /** Language tags. The first is the default. */
  supported: readonly string[]
  /** The query parameter that chooses a locale, or `false` for none. The default is `lang`. */
  parameter?: string | false
  /** The cookie that remembers the choice, or `false` for none. The default is `lang`. */
  cookie?: string | false
}

export interface ViewsOptions {
  views?: {
    /**
     * The resolvers are asked in order until one has the view. The default is `templates()`, in every scope that has
     * @fastify/view.
     */
    resolvers?: readonly ViewResolver[]
    globals?: Globals
    locale?: LocaleOptions
    /**
     * Shows browsers a readable page for any data route that has no view. `interactive` adds an index of routes, and
     * forms that send requests.
     */
    explorer?: boolean | { interactive?: boolean }
    /** Lets a form's POST carry a `_method` of PUT, PATCH or DELETE. */
    methodOverride?: boolean
  }
}

export type Settings = NonNullable<ViewsOptions['views']>

const LANGUAGE_TAG = /^[a-z]{2,8}(?:-[a-z\d]{1,8})*$/i

export function assertOption(condition: boolean, message: string): void {
  if (!condition) throw connegError('FST_CONNEG_BAD_OPTION', `${message}.`)
}

/** Throws if `options` is not an object, or has a key that is not in `names`. */
export function assertKnownOptions(options: unknown, names: readonly string[], where: string): void {
  assertOption(isObject(options), `${where} must be an object`)
  for (const name of Object.keys(options as object))
    assertOption(names.includes(name), `${where} has no option "${name}". Use ${names.join(', ')}`)
}

export function checkResolver(resolver: unknown, where: string): void {
  assertOption(
    isObject(resolver) && typeof resolver.resolve === 'function',
    `${where}: a view resolver needs a "resolve" method (call a factory: templates(), not templates)`,
  )
}

export function checkSettings(settings: Settings): void {
  assertKnownOptions(settings, ['resolvers', 'globals', 'locale', 'explorer', 'methodOverride'], '"views"')
  const { resolvers = [], globals = {}, locale } = settings
  assertOption(Array.isArray(resolvers), '"views.resolvers" must be a list')
  for (const resolver of resolvers) checkResolver(resolver, '"views.resolvers"')
  assertOption(
    isObject(globals) || typeof globals === 'function',
    '"views.globals" must be an object or a function',
  )
  assertOption(
    typeof (settings.methodOverride ?? false) === 'boolean',
    '"views.methodOverride" must be true or false',
  )
  checkExplorer(settings.explorer ?? false)
  if (locale !== undefined) checkLocale(locale)
}

function checkExplorer(explorer: NonNullable<Settings['explorer']>): void {
  if (typeof explorer === 'boolean') return
  assertOption(isObject(explorer), '"views.explorer" must be true or false, or { interactive: true }')
  assertKnownOptions(explorer, ['interactive'], '"views.explorer"')
  assertOption(
    typeof (explorer.interactive ?? false) === 'boolean',
    '"views.explorer.interactive" must be true or false',
  )
}

function checkLocale(locale: LocaleOptions): void {
  assertKnownOptions(locale, ['supported', 'parameter', 'cookie'], '"views.locale"')
  const tags: unknown[] = Array.isArray(locale.supported) ? locale.supported : []
  assertOption(
    tags.length > 0 && tags.every((tag) => typeof tag === 'string' && LANGUAGE_TAG.test(tag)),
    `"views.locale.supported" must be a list of language tags, such as ['en', 'de-CH']`,
  )
  for (const name of ['parameter', 'cookie'] as const) {
    const value = locale[name] ?? false
    assertOption(
      value === false || (typeof value === 'string' && /^[\w.-]+$/.test(value)),
      `"views.locale.${name}" must be false, or a name of letters, digits, "_", "." and "-"`,
    )
  }
}
