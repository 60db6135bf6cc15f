// A plugin for Rolldown and Vitest. `import text from './main.js?script'` gives that module, bundled for a browser.
import { dirname, resolve } from 'node:path'
import { build } from 'rolldown'

const SUFFIX = '.js?script'
const PREFIX = '\0script:'

export function browserScript() {
  return {
    name: 'browser-script',
    enforce: 'pre',

    resolveId(id, importer) {
      return id.endsWith(SUFFIX) ? PREFIX + resolve(dirname(importer), id.slice(0, -SUFFIX.length)) : null
    },

    async load(id) {
      if (!id.startsWith(PREFIX)) return null
      const { output } = await build({
        input: `${id.slice(PREFIX.length)}.ts`,
        platform: 'browser',
        write: false,
        experimental: { attachDebugInfo: 'none' },
        output: { format: 'iife', comments: false },
      })
      const [{ code }] = output
      // The text goes inside a <script> element, which either of these could end or keep open.
      if (/<\/script|<!--/i.test(code)) this.error(`${id} contains "</script" or "<!--".`)
      return `export default ${JSON.stringify(code)}`
    },
  }
}
