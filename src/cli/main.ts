#!/usr/bin/env node
import { loadBundle } from './bundle.js';

const bundle = loadBundle();
if (bundle) bundle.run();
else await import('./run.js');
