// A plugin for Rolldown and Vitest. `import text from './main.js?script'` imports that module as a string, bundled for
// a browser.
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
      // The code goes inside a <script> element. Either of these strings could end that element or keep it open.
      if (/<\/script|<!--/i.test(code)) this.error(`${id} contains "</script" or "<!--".`)
      return `export default ${JSON.stringify(code)}`
    },
  }
}
