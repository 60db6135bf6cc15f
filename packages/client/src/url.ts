import { connegError, quote } from '@fastify-conneg/model/internal/basics'
import { isObject } from '@fastify-conneg/model/internal/schema'
import { parseTemplate, type Template } from 'url-template'
import type { Param } from './types.js'

type Params = Readonly<Record<string, Param>>
type Values = Parameters<Template['expand']>[0]

const EXPRESSION = /\{([+#./;?&]?)([^{}]*)\}/g
const ABSOLUTE = /^[a-z][a-z\d+.-]*:\/\//i
const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?=\/|$)/i

const badOptionError = (message: string) => connegError('FST_CONNEG_BAD_OPTION', message)

export function parseBaseUrl(baseUrl: string | URL | undefined): URL | undefined {
  if (baseUrl === undefined) return undefined
  const base = parseUrl(String(baseUrl), '"baseUrl"')
  if (base.search || base.hash)
    throw badOptionError('"baseUrl" cannot have a query or fragment. Put it in the URI template.')
  return base
}

/** Returns the URL of a request. A `URL` is used as it is. A template is expanded and appended to the base. */
export function resolveUrl(base: URL | undefined, target: string | URL, params: Params = {}): URL {
  const reference = target instanceof URL ? target.href : expand(target, params)
  const url = parseUrl(base && !ABSOLUTE.test(reference) ? join(base.href, reference) : reference, 'The URL')
  // The client's headers may contain credentials. A link in a response must not cause them to be sent to another
  // origin.
  if (base && url.origin !== base.origin)
    throw badOptionError(`${url.origin} is not the origin of "baseUrl". Make another client for it.`)
  return url
}

function join(base: string, reference: string): string {
  if (reference === '' || reference.startsWith('?')) return base + reference
  return `${base.replace(/\/$/, '')}/${reference.replace(/^\//, '')}`
}

function parseUrl(text: string, subject: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw badOptionError(`${subject} ${quote(text)} is no absolute HTTP URL. Set "baseUrl" to one.`)
  if (url.username || url.password)
    throw badOptionError(`${subject} holds a user name or password. Send an Authorization header instead.`)
  return url
}

function expand(template: string, params: Params): string {
  checkVariables(template, params)
  let reference: string
  try {
    const values = Object.assign(Object.create(null) as object, toValue(params)) as Values
    // url-template escapes nothing after a stray "%", and the URL parser treats a backslash as a slash.
    reference = parseTemplate(template)
      .expand(values)
      .replace(/[^!-~]+|\\/g, encodeURIComponent)
  } catch (cause) {
    throw connegError('FST_CONNEG_BAD_OPTION', `"params" cannot be written into ${quote(template)}.`, {
      cause,
    })
  }
  // `fetch` would resolve dot segments, even escaped ones, and would then request another resource.
  if (DOT_SEGMENT.test(reference.split(/[?#]/, 1)[0]!))
    throw badOptionError(`${quote(template)} gives a path with a "." or ".." segment, which cannot be sent.`)
  return reference
}

/**
 * Throws for a missing or unused variable. RFC 6570 ignores missing variables, but `DELETE /movies/{id}` must not
 * become `DELETE /movies/`.
 */
function checkVariables(template: string, params: Params): void {
  if (/[{}]/.test(template.replace(EXPRESSION, '')))
    throw badOptionError(
      `${quote(template)} has a brace without its partner. Write a literal one as %7B or %7D.`,
    )
  const unused = new Set(Object.keys(params).filter((name) => params[name] !== undefined))
  for (const [, operator, list] of template.matchAll(EXPRESSION)) {
    for (const variable of list!.split(',')) {
      const name = variable.split(/[:*]/, 1)[0]!
      unused.delete(name)
      if (operator === '' && (!Object.hasOwn(params, name) || isEmpty(params[name])))
        throw badOptionError(`${quote(template)} needs a value for "${name}" in "params".`)
    }
  }
  for (const name of unused)
    throw badOptionError(
      `${quote(template)} has no variable "${name}". For a query parameter, add {?${name}}.`,
    )
}

function isEmpty(value: unknown): boolean {
  if (typeof value === 'object' && value !== null && !(value instanceof Date))
    return Object.values(value).every(isEmpty)
  return value === undefined || value === null || value === ''
}

/** Converts dates and bigints to strings, because url-template would drop them. */
function toValue(value: unknown): unknown {
  if (value instanceof Date) return value.toISOString()
  if (typeof value === 'bigint') return String(value)
  if (Array.isArray(value)) return value.map(toValue)
  if (!isObject(value)) return value
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, toValue(member)]))
}
