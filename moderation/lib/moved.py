"""The alias table, which keeps every released import path and name working after its code has moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType

# A released module, and where it is now. Both paths give the same object, so patching either patches both.
MODULES = {
    "config.demo.desk": "config.demo.simulated_decisions",
    "config.demo.simulation": "config.demo.simulated_scores",
    "config.environment": "moderation.lib.environment",
    "config.logs": "config.operations.logs",
    "config.operations.checks": "config.operations.doctor",
    "config.operations.tables": "config.operations.table_dump",
    "config.runtime.services": "config.runtime.processes",
    "config.views": "config.operations.views",
    "moderation.allowance": "moderation.intake.rate_limit",
    "moderation.analysing": "moderation.analysis.job",
    "moderation.assets": "moderation.store.assets",
    "moderation.bank": "moderation.store.bank",
    "moderation.bars": "moderation.media.black_bars",
    "moderation.connections": "moderation.intake.platform_settings",
    "moderation.decoding": "moderation.lib.text_encoding",
    "moderation.delivery.answers": "moderation.delivery.attempts",
    "moderation.delivery.relays": "moderation.delivery.nostr_relays",
    "moderation.delivery.reports": "moderation.delivery.nostr_reports",
    "moderation.delivery.tasks": "moderation.tasks",
    "moderation.derivatives": "moderation.analysis.derivatives",
    "moderation.gate": "moderation.delivery.gate",
    "moderation.intake.objects": "moderation.intake.upload_store",
    "moderation.intake.receipts": "moderation.intake.idempotency",
    "moderation.intake.sources": "moderation.intake.fetch_orders",
    "moderation.judging": "moderation.judgement.job",
    "moderation.known.cells": "moderation.hashing.list_values",
    "moderation.known.fingerprint": "moderation.hashing.fingerprint",
    "moderation.known.framing": "moderation.hashing.cropping",
    "moderation.known.index": "moderation.hashing.index",
    "moderation.known.lists": "moderation.hashing.lists",
    "moderation.known.pdq": "moderation.hashing.pdq",
    "moderation.known.search": "moderation.hashing.near_search",
    "moderation.known.stretches": "moderation.hashing.matching",
    "moderation.known.vpdq": "moderation.hashing.vpdq",
    "moderation.listings.backlog": "moderation.feeds.backlog",
    "moderation.listings.documents": "moderation.feeds.json_records",
    "moderation.listings.enriching": "moderation.analysis.enrichment.job",
    "moderation.listings.examining": "moderation.analysis.listing_text",
    "moderation.listings.exporting": "moderation.feeds.exporting",
    "moderation.listings.feeds": "moderation.feeds.reading",
    "moderation.listings.generated": "moderation.analysis.enrichment.lookup",
    "moderation.listings.importing": "moderation.feeds.importing",
    "moderation.listings.signals": "moderation.signals",
    "moderation.listings.tasks": "moderation.tasks",
    "moderation.listings.wording": "moderation.analysis.enrichment.wording",
    "moderation.management.fetching": "moderation.management.model_download",
    "moderation.media.changes": "moderation.media.frame_difference",
    "moderation.media.cutoff": "moderation.media.truncation",
    "moderation.media.lettering": "moderation.media.text_detection",
    "moderation.models.operations": "moderation.models",
    "moderation.models.providers": "moderation.models",
    "moderation.modelstore": "moderation.lib.model_cache",
    "moderation.mux.assets": "moderation.intake.mux.addresses",
    "moderation.mux.client": "moderation.intake.mux.client",
    "moderation.mux.importing": "moderation.intake.mux.importing",
    "moderation.mux.signature": "moderation.intake.mux.signature",
    "moderation.mux.stills": "moderation.intake.mux.thumbnails",
    "moderation.network": "moderation.lib.safe_http",
    "moderation.pipeline": "moderation.analysis.pipeline",
    "moderation.policies": "moderation.store.policy_versions",
    "moderation.policy.documents": "moderation.policy.files",
    "moderation.policy.funnel": "moderation.policy.listing_funnel",
    "moderation.policy.labels": "moderation.policy.setting_names",
    "moderation.policy.patterns": "moderation.policy.spam_rules",
    "moderation.records": "moderation.store.evidence_rows",
    "moderation.rescans.running": "moderation.judgement.rescans.job",
    "moderation.rescans.selection": "moderation.judgement.rescans.selection",
    "moderation.rescans.tasks": "moderation.tasks",
    "moderation.results": "moderation.judgement.result_document",
    "moderation.scanning": "moderation.judgement.scan",
    "moderation.scorers.remote.clients": "moderation.scorers.remote.registry",
    "moderation.scorers.remote.vision": "moderation.scorers.remote.google_vision",
    "moderation.scratch": "moderation.store.scratch",
    "moderation.services.checking": "moderation.analysis.remote.connection_check",
    "moderation.services.meter": "moderation.analysis.remote.shared_meter",
    "moderation.services.outside": "moderation.analysis.remote.session",
    "moderation.services.sealing": "moderation.lib.encryption",
    "moderation.services.setup": "moderation.analysis.remote.accounts",
    "moderation.services.spending": "moderation.analysis.remote.spending",
    "moderation.services.withholding": "moderation.analysis.remote.withholding",
    "moderation.spreadsheets": "moderation.lib.spreadsheets",
    "moderation.stages.assisted": "moderation.analysis.remote.with_fallback",
    "moderation.stages.assisted_speech": "moderation.analysis.remote.speech_with_fallback",
    "moderation.stages.fingerprints": "moderation.analysis.stages.fingerprints",
    "moderation.stages.frame_scores": "moderation.analysis.stages.frame_scores",
    "moderation.stages.pictures": "moderation.analysis.stages.pictures",
    "moderation.stages.screen_text": "moderation.analysis.stages.screen_text",
    "moderation.stages.words": "moderation.analysis.stages.words",
    "moderation.storage": "moderation.store.backends",
    "moderation.timecode": "moderation.lib.timecode",
    "moderation.toolkit": "moderation.analysis.local_models",
    "moderation.transcripts.channels": "moderation.transcripts.recognition.stereo",
    "moderation.transcripts.checkpoint": "moderation.transcripts.recognition.whisper_conversion",
    "moderation.transcripts.closed_captions": "moderation.transcripts.captions.closed_captions",
    "moderation.transcripts.embedded": "moderation.transcripts.captions.embedded",
    "moderation.transcripts.encoder": "moderation.transcripts.recognition.whisper_onnx",
    "moderation.transcripts.listener": "moderation.transcripts.recognition.word_recovery",
    "moderation.transcripts.markup": "moderation.transcripts.captions.markup",
    "moderation.transcripts.pauses": "moderation.transcripts.recognition.voice_detection",
    "moderation.transcripts.speech": "moderation.transcripts.recognition.recogniser",
    "moderation.transcripts.talk": "moderation.transcripts.running_text",
    "moderation.transcripts.whisper": "moderation.transcripts.recognition.whisper",
    "moderation.tuning": "moderation.lib.options",
    "moderation.verdicts": "moderation.judgement.saving",
    "moderation.visibility": "moderation.store.visibility",
    "moderation.whatif.grid": "moderation.judgement.whatif.score_levels",
    "moderation.whatif.opinions": "moderation.judgement.whatif.opinions",
    "moderation.whatif.parts": "moderation.judgement.whatif.fixed_rules",
    "moderation.whatif.reading": "moderation.judgement.whatif.loading",
    "moderation.whatif.sheets": "moderation.judgement.whatif.sheets",
    "moderation.whatif.table": "moderation.judgement.whatif.table",
    "moderation.writing": "moderation.lib.unspaced_scripts",
    "reviews.announcements": "reviews.outgoing.webhook_events",
    "reviews.api.bodies": "reviews.api.submission_body",
    "reviews.api.routing": "reviews.api.router",
    "reviews.background": "reviews.views.shared.case_context",
    "reviews.documents": "reviews.outgoing.payloads",
    "reviews.forms.lists": "reviews.forms.filters",
    "reviews.forms.schema": "reviews.forms.policy_fields",
    "reviews.forms.services": "reviews.forms.scorers",
    "reviews.insights.handling": "reviews.insights.handling_time",
    "reviews.insights.panels": "reviews.views.policy_panels",
    "reviews.insights.services": "reviews.insights.spending",
    "reviews.navigation": "reviews.views.shared.navigation",
    "reviews.statements": "reviews.outgoing.statements",
    "reviews.stretches": "reviews.workflow.time_ranges",
    "reviews.timeline": "reviews.views.shared.timeline",
    "reviews.urls.desk": "reviews.urls",
    "reviews.urls.platform": "reviews.urls",
    "reviews.urls.scorers": "reviews.urls",
    "reviews.urls.tuning": "reviews.urls",
    "reviews.views.base": "reviews.views.shared.decorators",
    "reviews.views.downloads": "reviews.views.shared.downloads",
    "reviews.views.versions": "reviews.views.policy_versions",
    "reviews.views.viewer": "reviews.views.shared.viewer",
    "reviews.workflow.audit": "reviews.audit",
    "reviews.workflow.batches": "reviews.workflow.opening_in_bulk",
    "reviews.workflow.feeds": "reviews.submitting.feeds",
    "reviews.workflow.intake": "reviews.submitting.from_staff",
    "reviews.workflow.integrations": "reviews.administration.integrations",
    "reviews.workflow.known": "reviews.administration.bank",
    "reviews.workflow.operating": "reviews.administration.scoring",
    "reviews.workflow.people": "reviews.administration.people",
    "reviews.workflow.quality": "reviews.workflow.second_reviews",
    "reviews.workflow.receiving": "reviews.submitting.from_platform",
    "reviews.workflow.revising": "reviews.workflow.undo",
    "reviews.workflow.services": "reviews.administration.remote_scorers",
    "reviews.workflow.standing": "reviews.workflow.queries",
    "reviews.workflow.tokens": "reviews.administration.tokens",
    "reviews.workflow.tuning": "reviews.administration.policy",
}

# Released packages whose modules have all gone elsewhere.
EMPTIED_PACKAGES = {
    f"moderation.{name}" for name in ("known", "listings", "mux", "rescans", "services", "stages", "whatif")
}

# For a module under its present path: each released name that it no longer defines, and where that is now.
NAMES = {
    "moderation.analysis.listing_text": {"Entry": "moderation.analysis.listing_text:ListingEntry"},
    "moderation.analysis.local_models": {
        "Toolkit": "moderation.analysis.local_models:LocalModels",
        "get_toolkit": "moderation.analysis.local_models:get_local_models",
    },
    "moderation.analysis.pipeline": {"examine_listing": "moderation.analysis.listing_text:examine_listing"},
    "moderation.analysis.remote.session": {"Outside": "moderation.analysis.remote.session:RemoteSession"},
    "moderation.analysis.remote.speech_with_fallback": {
        "AssistedRecogniser": "moderation.analysis.remote.speech_with_fallback:RecogniserWithFallback"
    },
    "moderation.analysis.remote.with_fallback": {
        "Guard": "moderation.analysis.remote.with_fallback:SendingGuard",
        "AssistedFrames": "moderation.analysis.remote.with_fallback:FramesWithFallback",
        "AssistedText": "moderation.analysis.remote.with_fallback:TextWithFallback",
    },
    "moderation.delivery.attempts": {"Fate": "moderation.delivery.attempts:DeliveryResult"},
    "moderation.delivery.gate": {"Standing": "moderation.delivery.gate:GateAnswer"},
    "moderation.delivery.outbox": {"ring": "moderation.delivery.outbox:wake_sender"},
    "moderation.feeds.reading": {"COLUMNS": "moderation.intake.columns:COLUMNS"},
    "moderation.intake.folders": {"is_plainly_not_media": "moderation.media.sniff:is_plainly_not_media"},
    "moderation.intake.uploads": {"Screening": "moderation.intake.uploads:UploadCheck"},
    "moderation.jobs": {"ring": "moderation.jobs:send_task"},
    "moderation.judgement.whatif.opinions": {"Stance": "moderation.judgement.whatif.opinions:OpinionEffect"},
    "moderation.judgement.whatif.sheets": {"answer_verdict": "moderation.released:record_sheet"},
    "moderation.media.text_detection": {"Patience": "moderation.media.text_detection:ReadingBackoff"},
    "moderation.models": {"operations": "moderation.models", "providers": "moderation.models"},
    "moderation.policy.matrix": {"Record": "moderation.policy.matrix:UploaderRecord"},
    "moderation.scorers.remote.catalogue": {"Duty": "moderation.scorers.remote.catalogue:RemoteJob"},
    "moderation.store.visibility": {
        "lock_submission": "moderation.store.locks:lock_submission",
        "refresh_visibility": "moderation.released:refresh_visibility",
        "set_outcome": "moderation.released:set_outcome",
        "visibility_of": "moderation.released:visibility_of",
    },
    "moderation.transcripts.captions.files": {
        "find_sidecars": "moderation.transcripts.captions.sidecars:find_sidecars"
    },
    "moderation.transcripts.recognition.voice_detection": {
        "Take": "moderation.transcripts.recognition.voice_detection:JoinedSpeech"
    },
    "moderation.transcripts.recognition.word_recovery": {
        "Listener": "moderation.transcripts.recognition.word_recovery:TrackTranscriber"
    },
    "reviews.search": {
        "index_batch": "reviews.search:index_verdicts",
        "index_submission": "reviews.released:index_submission",
    },
    "reviews.submitting.from_platform": {"Offer": "reviews.submitting.from_platform:SubmissionRequest"},
    "reviews.views.policy_panels": {"Dial": "reviews.views.policy_panels:ThresholdPair"},
    "reviews.views.queue": {"bulk": "reviews.views.bulk:ask"},
    "reviews.workflow.approving": {"cancel_approval": "reviews.workflow.cases:cancel_approval"},
    "reviews.workflow.cases": {"place_legal_hold": "reviews.released:place_legal_hold"},
    "reviews.workflow.enacting": {"apply_decision": "reviews.released:apply_decision"},
    "reviews.workflow.opening": {
        "answer_verdict": "reviews.released:answer_verdict",
        "drop_second_review": "reviews.workflow.cases:drop_second_review",
        "ensure_case": "reviews.workflow.cases:ensure_case",
    },
    "reviews.workflow.opening_in_bulk": {"answer_first_verdicts": "reviews.released:answer_first_verdicts"},
    "reviews.workflow.retention": {"release_legal_hold": "reviews.workflow.legal_holds:release_legal_hold"},
    "reviews.workflow.second_reviews": {
        "give_second_opinion": "reviews.workflow.escalating:give_second_opinion"
    },
}


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _MovedModule())
        if name in EMPTIED_PACKAGES:
            return ModuleSpec(name, None, is_package=True)
        if name in NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
            return spec
        return None


class _MovedModule(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


class _WithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> object:
            if home := NAMES[self.name].get(name):
                return resolve_name(home)
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = old_name
        super().exec_module(module)


sys.meta_path.insert(0, _Finder())
