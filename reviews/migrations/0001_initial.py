import django.contrib.auth.models
import django.contrib.auth.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("moderation", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Reviewer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("last_login", models.DateTimeField(blank=True, null=True, verbose_name="last login")),
                (
                    "is_superuser",
                    models.BooleanField(
                        default=False,
                        help_text="Designates that this user has all permissions without explicitly assigning them.",
                        verbose_name="superuser status",
                    ),
                ),
                (
                    "username",
                    models.CharField(
                        error_messages={"unique": "A user with that username already exists."},
                        help_text="Required. 150 characters or fewer. Letters, digits and @/./+/-/_ only.",
                        max_length=150,
                        unique=True,
                        validators=[django.contrib.auth.validators.UnicodeUsernameValidator()],
                        verbose_name="username",
                    ),
                ),
                ("first_name", models.CharField(blank=True, max_length=150, verbose_name="first name")),
                ("last_name", models.CharField(blank=True, max_length=150, verbose_name="last name")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email address")),
                (
                    "is_staff",
                    models.BooleanField(
                        default=False,
                        help_text="Designates whether the user can log into this admin site.",
                        verbose_name="staff status",
                    ),
                ),
                (
                    "is_active",
                    models.BooleanField(
                        default=True,
                        help_text="Designates whether this user should be treated as active. Unselect this instead of deleting accounts.",
                        verbose_name="active",
                    ),
                ),
                (
                    "date_joined",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="date joined"),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[("moderator", "Moderator"), ("senior", "Senior"), ("admin", "Admin")],
                        default="moderator",
                        max_length=10,
                    ),
                ),
                ("is_sample", models.BooleanField(default=False)),
                (
                    "session_epoch",
                    models.PositiveIntegerField(default=0, help_text="Raising it signs them out everywhere"),
                ),
                (
                    "languages",
                    models.JSONField(
                        blank=True, default=dict, help_text="Code to proficiency. Empty takes any."
                    ),
                ),
                ("regions", models.JSONField(blank=True, default=list)),
                ("expertise", models.JSONField(blank=True, default=list)),
                ("opted_out", models.JSONField(blank=True, default=list)),
                (
                    "capacity",
                    models.PositiveSmallIntegerField(
                        default=10, help_text="The most cases routed to them at once."
                    ),
                ),
                ("is_available", models.BooleanField(default=True, verbose_name="available for new cases")),
                (
                    "daily_flagged_minutes",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="After watching this much flagged material in a day, only mild cases. Empty for no limit.",
                        null=True,
                        verbose_name="daily limit on flagged minutes",
                    ),
                ),
                ("blur", models.BooleanField(default=True, verbose_name="blur pictures")),
                ("greyscale", models.BooleanField(default=True, verbose_name="show pictures in greyscale")),
                ("mute", models.BooleanField(default=True, verbose_name="mute sound")),
                (
                    "theme",
                    models.CharField(
                        choices=[("system", "As the system"), ("light", "Light"), ("dark", "Dark")],
                        default="system",
                        max_length=6,
                    ),
                ),
                (
                    "groups",
                    models.ManyToManyField(
                        blank=True,
                        help_text="The groups this user belongs to. A user will get all permissions granted to each of their groups.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.group",
                        verbose_name="groups",
                    ),
                ),
                (
                    "user_permissions",
                    models.ManyToManyField(
                        blank=True,
                        help_text="Specific permissions for this user.",
                        related_name="user_set",
                        related_query_name="user",
                        to="auth.permission",
                        verbose_name="user permissions",
                    ),
                ),
            ],
            options={
                "ordering": ["username"],
            },
            managers=[
                ("objects", django.contrib.auth.models.UserManager()),
            ],
        ),
        migrations.CreateModel(
            name="Case",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "revision",
                    models.PositiveIntegerField(help_text="Of the submission, when the findings were drawn"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("review", "Review"),
                            ("appeal", "Appeal"),
                            ("second_review", "Second review"),
                            ("spot_check", "Spot check"),
                        ],
                        default="review",
                        max_length=13,
                    ),
                ),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("first", "First review"),
                            ("senior", "With seniors"),
                            ("approval", "Awaiting approval"),
                        ],
                        default="first",
                        max_length=8,
                    ),
                ),
                ("opened_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("due_at", models.DateTimeField()),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("categories", models.PositiveIntegerField(default=0, help_text="A bit for each category")),
                ("language", models.CharField(blank=True, max_length=35)),
                ("severity", models.FloatField(default=0)),
                ("report_count", models.PositiveIntegerField(default=0)),
                ("is_child_safety", models.BooleanField(default=False)),
                (
                    "priority_at",
                    models.DateTimeField(help_text="The deadline, brought forward by severity and reports"),
                ),
                ("assigned_until", models.DateTimeField(blank=True, null=True)),
                ("assigned_by_hand", models.BooleanField(default=False)),
                ("lease_until", models.DateTimeField(blank=True, null=True)),
                ("routing_note", models.TextField(blank=True)),
                ("suits_nobody", models.BooleanField(default=False)),
                (
                    "attention_at",
                    models.GeneratedField(
                        db_persist=True,
                        expression=models.Case(
                            models.When(assignee=None, suits_nobody=True, then="opened_at"), default="due_at"
                        ),
                        help_text="From when it counts as stranded",
                        output_field=models.DateTimeField(),
                    ),
                ),
                (
                    "assignee",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="cases",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "authors",
                    models.ManyToManyField(
                        help_text="Whose work this case checks", related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="cases",
                        to="moderation.submission",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AuditEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "actor",
                    models.CharField(
                        blank=True, db_index=True, help_text="Empty for Reelcheck itself", max_length=150
                    ),
                ),
                (
                    "event",
                    models.CharField(
                        choices=[
                            ("submitted", "Submitted"),
                            ("retried", "Retried"),
                            ("verdict", "Verdict"),
                            ("opened", "Case opened"),
                            ("assigned", "Assigned"),
                            ("claimed", "Claimed"),
                            ("released", "Released"),
                            ("skipped", "Skipped"),
                            ("finding", "Finding"),
                            ("escalated", "Escalated"),
                            ("sent_back", "Sent back"),
                            ("proposed", "Approval requested"),
                            ("approved", "Approved"),
                            ("decided", "Decided"),
                            ("undone", "Undone"),
                            ("closed", "Case closed"),
                            ("second_review", "Second review"),
                            ("strike", "Strike"),
                            ("reported", "Reported"),
                            ("appealed", "Appealed"),
                            ("appeal_answered", "Appeal answered"),
                            ("legal_hold", "Legal hold"),
                            ("purged", "Purged"),
                            ("bank", "Known content"),
                            ("team", "Team"),
                            ("policy", "Policy"),
                            ("integration", "Integration"),
                            ("system", "System"),
                        ],
                        db_index=True,
                        max_length=20,
                    ),
                ),
                ("summary", models.TextField()),
                ("note", models.TextField(blank=True, help_text="In the actor's own words")),
                (
                    "submission",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="history",
                        to="moderation.submission",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="history",
                        to="reviews.case",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Assignment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("has_skipped", models.BooleanField(default=False)),
                ("started_at", models.DateTimeField(blank=True, null=True)),
                ("seen_at", models.DateTimeField(blank=True, null=True)),
                (
                    "watched",
                    models.JSONField(default=list, help_text="Pairs of start and end, in order and apart"),
                ),
                (
                    "flagged_seconds",
                    models.FloatField(default=0, help_text="How much of what they watched was flagged"),
                ),
                (
                    "reviewer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="assignments",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="assignments",
                        to="reviews.case",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Approval",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("allow", "Allow"),
                            ("warning", "Warning"),
                            ("age_restrict", "Age restrict"),
                            ("remove", "Remove"),
                        ],
                        max_length=12,
                    ),
                ),
                ("actions", models.JSONField(default=list)),
                (
                    "age_rating",
                    models.CharField(
                        choices=[("none", "None"), ("13+", "13+"), ("18+", "18+")],
                        default="none",
                        max_length=4,
                    ),
                ),
                ("content_warning", models.BooleanField(default=False)),
                (
                    "scope",
                    models.CharField(
                        choices=[
                            ("listing", "This listing only"),
                            ("media", "The media, wherever it is listed"),
                        ],
                        default="listing",
                        max_length=7,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        help_text="The gravest",
                        max_length=20,
                    ),
                ),
                ("findings", models.JSONField(default=list)),
                ("severity", models.FloatField(default=0)),
                (
                    "suggested",
                    models.JSONField(
                        blank=True, help_text="The matrix's ruling, where this departs", null=True
                    ),
                ),
                ("note", models.TextField(blank=True, help_text="For staff only")),
                ("message", models.TextField(blank=True, help_text="For the uploader")),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("revision", models.PositiveIntegerField()),
                ("subjects", models.JSONField(default=list, help_text="What the policy wants approved")),
                (
                    "return_stage",
                    models.CharField(
                        choices=[
                            ("first", "First review"),
                            ("senior", "With seniors"),
                            ("approval", "Awaiting approval"),
                        ],
                        help_text="Where a rejection sends the case",
                        max_length=8,
                    ),
                ),
                ("is_approved", models.BooleanField(blank=True, null=True)),
                ("answered_at", models.DateTimeField(blank=True, null=True)),
                (
                    "answered_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "reviewer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="approvals",
                        to="reviews.case",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("allow", "Allow"),
                            ("warning", "Warning"),
                            ("age_restrict", "Age restrict"),
                            ("remove", "Remove"),
                        ],
                        max_length=12,
                    ),
                ),
                ("actions", models.JSONField(default=list)),
                (
                    "age_rating",
                    models.CharField(
                        choices=[("none", "None"), ("13+", "13+"), ("18+", "18+")],
                        default="none",
                        max_length=4,
                    ),
                ),
                ("content_warning", models.BooleanField(default=False)),
                (
                    "scope",
                    models.CharField(
                        choices=[
                            ("listing", "This listing only"),
                            ("media", "The media, wherever it is listed"),
                        ],
                        default="listing",
                        max_length=7,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        help_text="The gravest",
                        max_length=20,
                    ),
                ),
                ("findings", models.JSONField(default=list)),
                ("severity", models.FloatField(default=0)),
                (
                    "suggested",
                    models.JSONField(
                        blank=True, help_text="The matrix's ruling, where this departs", null=True
                    ),
                ),
                ("note", models.TextField(blank=True, help_text="For staff only")),
                ("message", models.TextField(blank=True, help_text="For the uploader")),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("revision", models.PositiveIntegerField(help_text="Of the submission, when it was decided")),
                ("is_undo", models.BooleanField(default=False)),
                (
                    "is_own_work",
                    models.BooleanField(
                        default=False, help_text="Checked by its author, for want of another"
                    ),
                ),
                ("flags_seen", models.JSONField(default=list, help_text="Each as category:source")),
                ("media_was_removed", models.BooleanField(default=False, help_text="Before this decision")),
                (
                    "approved_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="decisions",
                        to="reviews.case",
                    ),
                ),
                (
                    "policy",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="moderation.policy"
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="replaced_by",
                        to="reviews.decision",
                    ),
                ),
                (
                    "reviewer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="decisions",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Appeal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField()),
                ("appellant", models.CharField(max_length=200)),
                ("comment", models.TextField(blank=True)),
                (
                    "state",
                    models.CharField(
                        choices=[("open", "Open"), ("upheld", "Upheld"), ("rejected", "Rejected")],
                        default="open",
                        max_length=8,
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("answered_at", models.DateTimeField(blank=True, null=True)),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="appeals",
                        to="moderation.submission",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="appeals", to="reviews.case"
                    ),
                ),
                (
                    "decision",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="appeals",
                        to="reviews.decision",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Escalation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("allow", "Allow"),
                            ("warning", "Warning"),
                            ("age_restrict", "Age restrict"),
                            ("remove", "Remove"),
                        ],
                        max_length=12,
                    ),
                ),
                ("actions", models.JSONField(default=list)),
                (
                    "age_rating",
                    models.CharField(
                        choices=[("none", "None"), ("13+", "13+"), ("18+", "18+")],
                        default="none",
                        max_length=4,
                    ),
                ),
                ("content_warning", models.BooleanField(default=False)),
                (
                    "scope",
                    models.CharField(
                        choices=[
                            ("listing", "This listing only"),
                            ("media", "The media, wherever it is listed"),
                        ],
                        default="listing",
                        max_length=7,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        help_text="The gravest",
                        max_length=20,
                    ),
                ),
                ("findings", models.JSONField(default=list)),
                ("severity", models.FloatField(default=0)),
                (
                    "suggested",
                    models.JSONField(
                        blank=True, help_text="The matrix's ruling, where this departs", null=True
                    ),
                ),
                ("note", models.TextField(blank=True, help_text="For staff only")),
                ("message", models.TextField(blank=True, help_text="For the uploader")),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "justification",
                    models.TextField(blank=True, help_text="The figures, where it was automatic"),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="escalations",
                        to="reviews.case",
                    ),
                ),
                (
                    "reviewer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="%(class)ss",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Finding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("proposed", "Proposed"),
                            ("confirmed", "Confirmed"),
                            ("dismissed", "Dismissed"),
                        ],
                        default="proposed",
                        max_length=9,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("confidence", models.FloatField(default=0.9)),
                ("is_threat", models.BooleanField(default=False, verbose_name="a threat against someone")),
                ("start", models.FloatField(blank=True, null=True)),
                ("end", models.FloatField(blank=True, null=True)),
                (
                    "in_media",
                    models.BooleanField(
                        default=True, help_text="False if only the listing or its captions hold it"
                    ),
                ),
                ("note", models.TextField(blank=True)),
                ("changed_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "flagged_as",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("frame", "picture"),
                            ("screen_text", "on-screen text"),
                            ("speech", "speech"),
                            ("hash", "known content"),
                            ("listing", "listing"),
                        ],
                        max_length=12,
                    ),
                ),
                ("score", models.FloatField(blank=True, null=True)),
                ("peak", models.FloatField(blank=True, null=True)),
                ("text", models.TextField(blank=True)),
                ("highlights", models.JSONField(default=list)),
                ("term", models.CharField(blank=True, max_length=200)),
                (
                    "author",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="findings",
                        to="reviews.case",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="moderation.bankentry",
                    ),
                ),
            ],
            options={
                "ordering": [models.OrderBy(models.F("start"), nulls_first=True), "pk"],
            },
        ),
        migrations.CreateModel(
            name="Invitation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("token_digest", models.CharField(max_length=64, unique=True)),
                (
                    "role",
                    models.CharField(
                        choices=[("moderator", "Moderator"), ("senior", "Senior"), ("admin", "Admin")],
                        max_length=10,
                    ),
                ),
                ("label", models.CharField(blank=True, max_length=150, verbose_name="who it is for")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField()),
                (
                    "invited_by",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Report",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField()),
                ("reporter", models.CharField(max_length=200)),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("comment", models.TextField(blank=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "case",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reports",
                        to="reviews.case",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="reports",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="SearchEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("listing", "Listing"),
                            ("speech", "Transcript"),
                            ("screen_text", "On screen"),
                        ],
                        max_length=12,
                    ),
                ),
                ("start", models.FloatField(blank=True, null=True)),
                ("text", models.TextField()),
                ("tokens", models.TextField()),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="search_entries",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "search entries",
            },
        ),
        migrations.CreateModel(
            name="SecondReview",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("share", models.FloatField(help_text="The chance of being picked, for weighting")),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("allow", "Allow"),
                            ("warning", "Warning"),
                            ("age_restrict", "Age restrict"),
                            ("remove", "Remove"),
                        ],
                        max_length=12,
                    ),
                ),
                ("agrees", models.BooleanField(blank=True, null=True)),
                ("answered_at", models.DateTimeField(blank=True, null=True)),
                (
                    "case",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="second_review",
                        to="reviews.case",
                    ),
                ),
                (
                    "decision",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="second_reviews",
                        to="reviews.decision",
                    ),
                ),
                (
                    "reviewer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Strike",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uploader", models.CharField(db_index=True, max_length=200)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("expires_at", models.DateTimeField()),
                ("reversed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "decision",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="strike",
                        to="reviews.decision",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)), fields=["priority_at"], name="case_urgency"
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)),
                fields=["assignee", "priority_at"],
                name="case_urgency_by_person",
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)),
                fields=["stage", "priority_at"],
                name="case_urgency_by_stage",
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)),
                fields=["kind", "priority_at"],
                name="case_urgency_by_kind",
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)),
                fields=["stage", "-is_child_safety", "-severity", "priority_at"],
                name="case_severity",
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)), fields=["attention_at"], name="case_attention"
            ),
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(
                condition=models.Q(("closed_at", None)), fields=["assigned_until"], name="case_lapsing"
            ),
        ),
        migrations.AddConstraint(
            model_name="case",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed_at", None)), fields=("submission",), name="one_open_case"
            ),
        ),
        migrations.AddIndex(
            model_name="assignment",
            index=models.Index(fields=["reviewer", "seen_at"], name="assignment_by_day"),
        ),
        migrations.AddConstraint(
            model_name="assignment",
            constraint=models.UniqueConstraint(fields=("case", "reviewer"), name="one_assignment_each"),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(
                condition=models.Q(("replaces", None)),
                fields=("submission", "revision"),
                name="one_first_decision",
            ),
        ),
        migrations.AddConstraint(
            model_name="appeal",
            constraint=models.UniqueConstraint(fields=("case", "appellant"), name="one_appeal_each"),
        ),
        migrations.AddConstraint(
            model_name="report",
            constraint=models.UniqueConstraint(
                fields=("submission", "revision", "reporter"), name="one_report_each"
            ),
        ),
    ]
