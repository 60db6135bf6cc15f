import { createHash } from 'node:crypto'
import { markup, Markup, type Fragment } from './html.js'

const cspHash = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`

/**
 * What all pages of one explorer share: a style sheet, an optional script, and a Content-Security-Policy that allows
 * only those two.
 */
export class Layout {
  readonly policy: string

  constructor(
    private readonly style: string,
    private readonly script?: string,
  ) {
    this.policy = [
      "default-src 'none'",
      `style-src ${cspHash(style)}`,
      ...(script === undefined ? [] : [`script-src ${cspHash(script)}`, "connect-src 'self'"]),
      "base-uri 'none'",
      "form-action 'none'",
      "frame-ancestors 'none'",
    ].join('; ')
  }

  render(title: string, body: Fragment): string {
    return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${title}</title>
<style>${new Markup(this.style)}</style>
</head>
<body>
${body}
${this.script !== undefined && markup`<script>${new Markup(this.script)}</script>`}
</body>
</html>
`.text
  }
}
