#!/usr/bin/env node
import { runCommand } from '@fastify-conneg/xsd/internal'

process.exitCode = runCommand(process.argv.slice(2))
