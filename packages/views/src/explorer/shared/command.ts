const SECRET = /cookie|auth|token|secret|key|session|[cx]srf|signature|passw|credential|jwt|nonce/i

export function isSecretHeader(name: string): boolean {
  return SECRET.test(name)
}

/** One word for a POSIX shell, in which nothing is expanded. */
export function shellWord(text: string): string {
  return /^[\w./@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`
}

export interface CurlRequest {
  method: string
  url: string
  headers: readonly (readonly [name: string, value: string])[]
  /** Further arguments, such as those for a body. */
  options: readonly string[]
}

/** A curl command. A shell variable stands for the value of a secret header: `$X_API_KEY` for `X-Api-Key`. */
export function curlCommand({ method, url, headers, options }: CurlRequest): string {
  const header = ([name, value]: readonly [string, string]) =>
    isSecretHeader(name)
      ? `-H "${name.replace(/[^\w.-]/g, '_')}: $${name.toUpperCase().replace(/\W|^\d/g, '_')}"`
      : `-H ${shellWord(`${name}: ${value}`)}`
  return [
    'curl',
    ...(method === 'GET' || method === 'HEAD' ? [] : ['-X', shellWord(method)]),
    ...headers.map(header),
    ...options.map(shellWord),
    // curl expands brackets and braces itself.
    ...(/[[\]{}]/.test(url) ? ['--globoff'] : []),
    shellWord(url),
  ].join(' ')
}
