import type { Exchange } from '@fastify-conneg/core/internal'
import type { FastifyReply } from 'fastify'
import { LanguageMatcher } from './languages.js'
import type { LocaleOptions } from './options.js'

const ONE_YEAR = 365 * 24 * 60 * 60
const MAX_TAG_LENGTH = 64

/** Chooses a request's locale on first use, so that a route that never uses it does no extra work. */
export class LocaleResolver {
  readonly parameter: string | false
  readonly #cookie: string | false
  readonly #languages: LanguageMatcher
  readonly #default: string
  readonly #vary: string
  readonly #chosen = new WeakMap<Exchange, string>()

  constructor({ supported, parameter = 'lang', cookie = 'lang' }: LocaleOptions) {
    this.parameter = parameter
    this.#cookie = cookie
    this.#languages = new LanguageMatcher(supported)
    this.#default = supported[0]!
    this.#vary = supported.length === 1 ? '' : cookie ? 'Accept-Language, Cookie' : 'Accept-Language'
  }

  /** Returns the request's locale. After this call, the response is assumed to depend on the locale. */
  of(exchange: Exchange): string {
    let locale = this.#chosen.get(exchange)
    if (locale === undefined) {
      this.#chosen.set(exchange, (locale = this.#choose(exchange)))
      exchange.whenSending((reply) => this.setHeaders(exchange, reply))
    }
    return locale
  }

  /** Returns the request's locale, without marking the response as dependent on it. */
  peek(exchange: Exchange): string {
    return this.#chosen.get(exchange) ?? this.#choose(exchange)
  }

  /** Sets the headers of a response that is in the request's locale. */
  setHeaders(exchange: Exchange, reply: FastifyReply): void {
    exchange.varyOn(this.#vary)

    // A problem document is always in English, whatever language the handler would have used.
    const isProblem = String(reply.getHeader('content-type')).startsWith('application/problem+')
    if (!isProblem && !reply.hasHeader('content-language'))
      reply.header('content-language', this.of(exchange))
    this.saveInCookie(exchange, reply)
  }

  /** If the query chose the locale, stores that locale in the cookie. */
  saveInCookie(exchange: Exchange, reply: FastifyReply): void {
    const locale = this.#fromQuery(exchange)
    if (locale === undefined || !this.#cookie) return
    const secure = exchange.request.protocol === 'https' ? '; Secure' : ''
    const line = `${this.#cookie}=${locale}; Path=/; Max-Age=${ONE_YEAR}; HttpOnly; SameSite=Lax${secure}`
    const lines = [reply.getHeader('set-cookie') ?? []].flat()
    if (!lines.includes(line)) reply.removeHeader('set-cookie').header('set-cookie', [...lines, line])
  }

  #choose(exchange: Exchange): string {
    const { request } = exchange
    return (
      this.#fromQuery(exchange) ??
      this.#match(this.#cookie && cookieValue(request.headers.cookie ?? '', this.#cookie)) ??
      this.#languages.preferredBy(request.headers['accept-language'] ?? '') ??
      this.#default
    )
  }

  #fromQuery(exchange: Exchange): string | undefined {
    // A link that switches the language often just appends the parameter, so the last one counts.
    return this.parameter ? this.#match([exchange.parameter(this.parameter)].flat().at(-1)) : undefined
  }

  #match(wanted: unknown): string | undefined {
    if (typeof wanted !== 'string' || wanted.length > MAX_TAG_LENGTH) return undefined
    return this.#languages.closestTo(wanted.replaceAll('_', '-'))
  }
}

/** Returns a tag and its shorter forms, longest first: `de-CH`, `de`. */
export function fallbacksOf(tag: string): string[] {
  const subtags = tag.split('-')
  return subtags.map((_, dropped) => subtags.slice(0, subtags.length - dropped).join('-'))
}

function cookieValue(header: string, name: string): string | undefined {
  const pair = header.split(';').find((each) => each.trimStart().startsWith(`${name}=`))
  return pair
    ?.trim()
    .slice(name.length + 1)
    .replaceAll('"', '')
}
