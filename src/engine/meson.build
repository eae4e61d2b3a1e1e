core_sources += files(
  'account.c', 'agenda.c', 'barrier.c', 'engine.c', 'layout.c', 'meeting.c', 'place.c',
  'prefetch.c', 'queue.c', 'transfer.c', 'units.c')
