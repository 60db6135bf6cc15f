import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { createApp, post } from '../../../../../test/support/app.js'

test.each([255, 256, 257, 512, 1000])('a body of %i chunks of one byte arrives whole', async (length) => {
  const bytes = Buffer.from(Array.from({ length }, (_, index) => index % 251))
  const app = await createApp()
  const preParsing = async () => Readable.from([...bytes].map((byte) => Buffer.from([byte])))
  app.post('/', { consumes: 'application/octet-stream', preParsing }, (request) => request.body)
  expect((await post(app, '/', 'application/octet-stream', bytes)).rawPayload).toEqual(bytes)
})
