import { decodeIfValid, type RouterOptions } from '@fastify-conneg/core/internal'
import { PARAMETER, REST, type Segment } from './path-pattern.js'

/** The segments of a route's URL. */
export function routeSegments(url: string, { caseSensitive }: RouterOptions): Segment[] {
  const segments = withoutExpressions(url, '*').split('/').filter(Boolean)
  return segments.map((segment): Segment => {
    if (segment.includes('*') || segment.endsWith('?')) return REST
    if (segment.replaceAll('::', '').includes(':')) return PARAMETER
    return (caseSensitive ? segment : segment.toLowerCase()).replaceAll('::', ':')
  })
}

/** A parenthesis anywhere else is plain text to the router, as is a doubled colon. */
const ENDS_IN_PARAMETER = /(?<!:)(?:::)*:[^/.():-]+$/

/** A route's URL with `mark` for each regular expression, which may hold slashes and stars of its own. */
export function withoutExpressions(url: string, mark = ''): string {
  let depth = 0
  return url.replace(/\\.|[^]/g, (token, at: number) => {
    if (token === '(' && (depth > 0 || ENDS_IN_PARAMETER.test(url.slice(0, at)))) depth++
    if (depth === 0) return token
    return token === ')' && --depth === 0 ? mark : ''
  })
}

/** Gives a function for the path that a route's URL spells with a request's parameters. It ends in a slash only if one of those does, or is empty. */
export function pathSpeller(url: string): (params: Record<string, unknown>) => string {
  const pattern = withoutExpressions(url, '()').replace(/\/$/, '')
  const optional = /\/:(\w+)(?:\(\))?\?$/.exec(pattern)
  const encode = (text: string) => text.replace(/[%/;?#]/g, encodeURIComponent)
  return (params) =>
    (optional && params[optional[1]!] === undefined ? pattern.slice(0, optional.index) : pattern).replace(
      /::|:([^/.?(-]+)(?:\(\))?\??|\*/g,
      (token, name: string = token) => {
        if (token === '::') return ':'
        const value = typeof params[name] === 'string' ? params[name] : ''
        return token === '*' ? value.split('/').map(encode).join('/') : encode(value)
      },
    )
}

/** One segment of a request's path. Only as it was sent can a separator be told from an escaped ";", "=" or ",". */
export interface PathSegment {
  /** As the router gives it to a parameter. */
  routed: string
  /** Without its matrix variables. */
  bare: string
  variables: [name: string, values: string[]][]
}

/** A request's path, for the patterns that guard it and for the parameters of its handler alike. */
export function parsePath(path: string, router: RouterOptions): PathSegment[] {
  const segments = (router.ignoreDuplicateSlashes ? path.replace(/\/+/g, '/') : path)
    .split('/')
    .slice(1)
    .map(parseSegment)
  const cut = router.useSemicolonDelimiter ? segments.findIndex(({ routed, bare }) => routed !== bare) : -1
  if (cut < 0) return segments
  // The router ends the path at the first semicolon.
  const { bare } = segments[cut]!
  return [
    ...segments.slice(0, cut),
    { routed: bare, bare, variables: segments.slice(cut).flatMap(({ variables }) => variables) },
  ]
}

function parseSegment(sent: string): PathSegment {
  const [bare = '', ...pairs] = sent.split(';')
  const variables = pairs.filter(Boolean).map((pair): PathSegment['variables'][number] => {
    const [name = '', ...value] = pair.split('=')
    return [decodeIfValid(name), value.join('=').split(',').map(decodeIfValid)]
  })
  return { routed: decodeIfValid(sent), bare: decodeIfValid(bare), variables }
}

/**
 * The ways to read a request's path: as the router does, and as a handler might that takes a parameter for a file's path
 * or strips matrix variables from it. An interceptor runs if it applies to any of them.
 */
export function readingsOf(sent: string, router: RouterOptions): string[][] {
  const path = parsePath(sent, router)
  const fold = (text: string) => (router.caseSensitive ? text : text.toLowerCase())
  const routed = path.map((segment) => fold(segment.routed))
  const filled = routed.filter(Boolean)
  if (!/[%;\\]|\/\./.test(sent)) return filled.length === routed.length ? [routed] : [filled, trimEnd(routed)]
  const bare = path.map((segment) => fold(segment.bare))
  return [
    filled,
    trimEnd(routed),
    bare.filter(Boolean),
    trimEnd(bare),
    resolveDots(routed),
    resolveDots(bare),
  ]
}

function trimEnd(segments: string[]): string[] {
  return segments.at(-1) === '' ? segments.slice(0, -1) : segments
}

function resolveDots(segments: readonly string[]): string[] {
  const resolved: string[] = []
  for (const segment of segments.flatMap((each) => each.split(/[/\\]/))) {
    if (segment === '..') resolved.pop()
    else if (segment !== '' && segment !== '.') resolved.push(segment)
  }
  return resolved
}
