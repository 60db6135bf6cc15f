import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

// Makes a copy of Fastify with changes that any patch release could bring, since no documented behaviour changes.

const modules = join(import.meta.dirname, '../../node_modules')
const copyOf = (name) => join(modules, `.cache/node_modules/fastify-${name}`)

export const EDITED_FASTIFY = join(copyOf('edited'), 'fastify.js')

const SEND = 'Reply.prototype.send = function (payload) {\n'

/** Each is a file, a text in it, and what replaces that text. */
const edits = [
  ['fastify.js', /(const VERSION = '[^']+)/, '$1+edited'],
  [
    'lib/reply.js',
    SEND,
    '$&  const { request, raw, statusCode } = this\n  const isError = this[kReplyIsError]\n',
  ],
  ['lib/reply.js', /( {2}if \(this\[kReplyIsRunningOnErrorHook\]\) \{)/, '  const wasSent = this.sent\n$1'],
  [
    'lib/error-handler.js',
    /( {2}const res = reply\.raw\n)( {2}const statusCode = reply\.statusCode\n)/,
    '$2$1',
  ],
  ['lib/error-handler.js', /defaultErrorHandler/g, 'answerByDefault'],
  [
    'lib/log-controller.js',
    'Promise errored, but reply.sent = true was set',
    'The handler rejected too late',
  ],
  ['lib/four-oh-four.js', 'Route ${method}:${url} not found', 'No route for ${method} ${url}'],
  ['lib/symbols.js', /Symbol\('fastify\./g, "Symbol('renamed."],
]

/** Makes a copy of Fastify under another name, with these edits. Gives the path of its entry. */
export function editFastify(name, changes) {
  const source = join(modules, 'fastify')
  const copy = copyOf(name)
  rmSync(copy, { recursive: true, force: true })
  cpSync(source, copy, {
    recursive: true,
    filter: (path) => !/^\/(?:test|docs)$/.test(path.slice(source.length)),
  })
  for (const [file, before, after] of changes) {
    const text = readFileSync(join(copy, file), 'utf8')
    const edited = text.replace(before, after)
    if (edited === text) throw new Error(`An edit no longer applies to Fastify's ${file}: ${before}`)
    writeFileSync(join(copy, file), edited)
  }
  return join(copy, 'fastify.js')
}

export function setup() {
  editFastify('edited', edits)
}
