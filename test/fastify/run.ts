import { execFile } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'

const fastify = dirname(createRequire(import.meta.url).resolve('fastify/package.json'))

// These listen on or look up more than loopback, need fixed ports, or are about sockets, TLS, tooling and the logger's set-up.
const LEFT_OUT = `
  build bundler/ client-timeout close conditional-pino connection-timeout custom-http-server esm/ fastify-instance
  hooks.on-listen http2/closing http2/constraint http2/secure https/ imports internals/errors internals/initial-config
  internals/logger internals/server keep-alive listen. logger/instantiation logger/options max-requests request-timeout
  scripts/ server. types/ upgrade`
  .trim()
  .split(/\s+/)

export const files = readdirSync(join(fastify, 'test'), { recursive: true })
  .filter((file) => file.endsWith('.test.js') && !LEFT_OUT.some((start) => file.startsWith(start)))
  .sort()

/** Runs one of Fastify's test files where it is installed, with the suite under `options` if those are given. */
export function runFile(file, options = undefined) {
  const args = [
    '--no-warnings',
    `--test-reporter=${join(import.meta.dirname, 'reporter.mjs')}`,
    ...(options ? ['--require', join(import.meta.dirname, 'preload.cjs')] : []),
    // These start listening as they load, which goes wrong unless the runner is in a process of its own.
    ...(/^(?:put|patch|options)\./.test(file) ? ['--test'] : []),
    join('test', file),
  ]
  const env = { PATH: process.env.PATH, CONNEG_OPTIONS: JSON.stringify(options ?? {}) }
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      args,
      { cwd: fastify, env, timeout: 60_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 28 },
      (error, output) => {
        const lines = output.split('\n').filter((line) => line.startsWith('RESULT '))
        resolve({
          hung: error?.killed === true,
          tests: lines.map((line) => JSON.parse(line.slice('RESULT '.length))),
        })
      },
    )
  })
}
