const SECRET_HEADER = /cookie|auth|token|secret|key|session|[cx]srf|signature|passw|credential|jwt|nonce/i

export function isSecretHeader(name: string): boolean {
  return SECRET_HEADER.test(name)
}

/** Quotes a text as one word for a POSIX shell, so that nothing in it is expanded. */
export function shellQuote(text: string): string {
  return /^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`
}

export interface CurlRequest {
  method: string
  url: string
  headers: readonly (readonly [name: string, value: string])[]
  /** Further arguments, such as those for a body. */
  options: readonly string[]
}

/** Builds a curl command. A shell variable replaces the value of a secret header: `$X_API_KEY` for `X-Api-Key`. */
export function curlCommand({ method, url, headers, options }: CurlRequest): string {
  const header = ([name, value]: readonly [string, string]) =>
    isSecretHeader(name)
      ? `-H "${name.replace(/[^\w.-]/g, '_')}: $${name.toUpperCase().replace(/\W|^\d/g, '_')}"`
      : `-H ${shellQuote(`${name}: ${value}`)}`
  return [
    'curl',
    ...(method === 'GET' || method === 'HEAD' ? [] : ['-X', shellQuote(method)]),
    ...headers.map(header),
    ...options.map(shellQuote),
    // Without `--globoff`, curl expands brackets and braces in the URL.
    ...(/[[\]{}]/.test(url) ? ['--globoff'] : []),
    shellQuote(url),
  ].join(' ')
}
