/* Marks a table that should stay in flash on a processor whose constants would otherwise fill RAM.
 */
#ifndef CABC_CORE_ROM_H
#define CABC_CORE_ROM_H

#if defined(__FLASH) && !defined(__STRICT_ANSI__)
#define CABC_ROM __flash
#else
#define CABC_ROM
#endif

#endif
