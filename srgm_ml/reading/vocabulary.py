"""The words that files use, in the languages that we know. Case and accents do not matter."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower-case words with single spaces: no accents, full-width forms or punctuation."""
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text)
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text)
    return " ".join(re.findall(r"[^\W_]+|[#%]", text.casefold()))


def _set(listed: str) -> frozenset[str]:
    return frozenset(fold(item) for item in listed.split(","))


def _meanings(**listed: str) -> dict[str, str]:
    return {item: meaning for meaning, items in listed.items() for item in _set(items)}


# Whole headers, as trackers and other tools write them.
HEADERS = _meanings(
    created="""created, created at, created on, created date, date created, creation, creation date,
        creation time, creation ts, created time, create time, opened, opened at, opened on,
        opendate, open date, opening, reported, reported on, reported at, submitted, submitted on,
        found on, found at, detected on, detected at, System.CreatedDate, erstellt, erstellt am,
        angelegt, angelegt am, Erstelldatum, Erstellungsdatum, création, créé, créée, créé le,
        date de création, creada, creado, creado el, fecha de creación, criado, criada, criado em,
        data de criação, creato, creata, creati, creato il, data di creazione, data creazione,
        aangemaakt, gemaakt, utworzono, utworzone, data utworzenia, vytvořeno, skapad, oprettet,
        opprettet, luotu, létrehozva, oluşturuldu, oluşturulan, создано, создан, создана,
        дата создания, створено, 作成日, 作成日時, 作成, 作成済み, 创建日期, 创建时间, 创建于,
        已创建, 创建, 建立日期, 建立時間, 建立於, 已建立, 생성일, 생성됨, 만듦, 생성, 만든 날짜,
        생성 날짜, 등록, 등록일, issue created, bug created, filed, filed on, date filed,
        gemeldet am, gefunden am, erfasst am, 提交日期, 提交时间""",
    changed="""updated, updated at, updated on, changed, changed date, changeddate, resolved,
        last change time, closed, closed at, closed date, due date, 更新日""",
    key="""issue key, key, work item key, Vorgangsschlüssel, Schlüssel, clé de ticket,
        clé du ticket, clé, clave de incidencia, clave, chave da item, chave do item,
        chave do problema, chave, chiave ticket, chiave, ключ проблемы, ключ задачи, ключ запроса,
        ключ, klucz zgłoszenia, 課題キー, キー, 问题关键字, 事务密钥, 이슈 키""",
    id="""id, iid, issue id, bug id, defect id, ticket id, work item id, System.Id, ticket,
        Vorgangs-ID, ID de ticket, ID de la incidencia, 課題ID, バグID, 障害ID, 不具合ID,
        管理番号""",
    url="url, html url, web url",
    project="project, project id, project key, repository, repository url, Projekt, プロジェクト",
    number="#, no, nr, number, index, fn, 番号, 項番, 连番, 編號, 编号, 번호",
    type="""type, issue type, issuetype, work item type, work type, ticket type, tracker,
        System.WorkItemType, Vorgangstyp, Typ, Arbeitselementtyp, type de ticket, type de demande,
        type d'élément de travail, tipo, tipo de incidencia, tipo de item, tipo de problema,
        tipo de pendência, tipo de actividad, tipo de elemento de trabajo, tipo de item de trabalho,
        tipo ticket, tipo di ticket, tipo di segnalazione, tipo segnalazione, тип, тип задачи,
        тип запроса, тип проблемы, трекер, typ zgłoszenia, typ zagadnienia, typ požadavku, fronta,
        ärendetyp, 課題タイプ, 課題の種類, 作業タイプ, 作業項目の種類, タイプ, 種別, トラッカー,
        问题类型, 事务类型, 工作项类型, 类型, 跟踪, 議題類型, 問題類型, 追蹤標籤, 이슈 유형,
        업무 유형, 작업 항목 유형, 유형""",
    labels="labels, label, label names, Stichwörter, étiquettes, etiquetas, метки, ラベル, 标签",
    resolution="""resolution, current resolution, state reason, reason, resolved reason,
        System.Reason, Microsoft.VSTS.Common.ResolvedReason, Lösung, resolución, resolução,
        risoluzione, oplossing, resolutie, rozwiązanie, řešení, решение, резолюция, 解決状況, 解決,
        完了理由, 解决结果, 解决方案, 解決方式, 해결책, 해결, close reason, Lösungsgrund,
        解決理由""",
    status="""status, state, bug status, System.State, statut, état, estado, situação, stato, stan,
        stav, current status, статус, состояние, ステータス, 状態, 状況, 状态, 狀態, 상태""",
    severity="severity, bug severity",
    summary="""summary, title, subject, short desc, System.Title, Zusammenfassung, Thema, Titel,
        résumé, sujet, resumen, asunto, resumo, título, riepilogo, тема, 要約, 題名, 件名, タイトル,
        概要, 主题, 요약, 제목, Bug标题, 标题, 摘要""",
    owner="assignee, assigned to, reporter, author, priority",
    part="component, components, module, モジュール",
    pull="pull request, is pull request",
    duplicate_of="dupe of, dup id, closed as duplicate of",
    indicator="indicator, 指示変数, 指示子, インジケータ",
    event="event",
    gap="if, tbf, ttf, tbe",
    failure_time="ft",
    count="fc, Fehleranzahl, Fehlerzahl",
    cumulative="cfc, N(t)",
    time="t",
    length="it, interval, intervals",
    period="day of failure, failure day",
)

# The words that other headers are made of.
WORDS = _meanings(
    fault="""fault, faults, failure, failures, bug, bugs, defect, defects, error, errors, issue,
        issues, problems, incidents, tickets, crashes, Fehler, Fehlern, Ausfälle, Ausfällen,
        défauts, anomalies, bogues, erreurs, défaillances, errores, defectos, fallos, fallas, erros,
        defeitos, falhas, errori, difetti, guasti, fouten, ошибки, ошибок, дефекты, дефектов, バグ,
        不具合, 障害, 欠陥, 故障, フォールト, エラー, 不良, 缺陷, 错误, 결함, 버그""",
    count="""count, counts, number, num, no, nr, n, #, qty, quantity, frequency, Anzahl, nombre, nb,
        número, cantidad, quantidade, aantal, количество, 数, 件数, 件, 個数, 回数, 数量, 수,
        건수""",
    found="""new, found, detected, discovered, reported, opened, created, raised, logged, submitted,
        observed, actual, detection, discovery, occurrence, occurred, neu, neue, gefunden,
        gefundene, nouveaux, nouvelles, détectés, détectées, trouvés, trouvées, nuevos, detectados,
        encontrados, novos, 検出, 発見, 発生, 摘出, 新規, 報告, 起票, 登録, 作成, 受付, 実績, 新增,
        发现, arrivals, gemeldet, gemeldete, détection, detección, detecção, rilevati, найдено,
        обнаружено, обнаружения, 발견""",
    cumulative="""cumulative, cumulated, cum, cumul, accumulated, running, far, kumuliert,
        kumulierte, kumulativ, cumulé, cumulés, cumulées, acumulado, acumulados, acumuladas,
        cumulativi, 累積, 累計, 累计, 累积, 누적, cumulatief, накопленное""",
    total="total, totals, sum, Summe, gesamt, totale, 合計, 総, 計, 合计, всего",
    gap="interfailure, inter, interarrival, gap, gaps, 間隔",
    between="between, since, zwischen, entre",
    length="interval, intervals, length, lengths, duration, Dauer, durée, 長さ",
    time="""time, times, elapsed, effort, Zeit, Testzeit, temps, tiempo, tempo, 時間, 時刻, 工数,
        経過, 时间""",
    hour="hour, hours, hr, hrs, h, Stunden, heures, horas",
    minute="minute, minutes, min, mins, 分",
    second="second, seconds, sec, secs, 秒",
    day="day, days, Tag, Tage, jour, día, giorno, день, 日, 日目, 日数, 天",
    week="""week, weeks, wk, cw, Woche, KW, Kalenderwoche, semaine, semana, settimana, неделя, 週,
        週目, 週数, 週間, 周, 주, 주차, 周次""",
    month="month, months, Monat, mois, mes, mese, месяц, 月, 年月, 月份, 월",
    period="period, periods, quarter, year, Periode, Zeitraum, Jahr, período, 期間, 期, 年, 年度",
    stage="sprint, iteration, build, cycle, round, release, version, 回, スプリント",
    date="""date, dates, datetime, timestamp, Datum, fecha, data, дата, 日付, 日時, 年月日, 日期,
        날짜""",
    start="start, starting, beginning, begin, commencing, from, 開始",
    end="end, ending, ended, ends, as, until, 終了, 末",
    per="per, daily, weekly, monthly, each, this, pro, par, por, 別, 毎, 次, あたり",
    # These say that a column is about something else than faults found, or when they were.
    other="""id, type, fixed, fix, fixes, closed, resolved, solved, corrected, removed, verified,
        deferred, open, remaining, outstanding, backlog, left, active, unresolved, unfixed, pending,
        residual, reopened, rejected, duplicate, non, updated, changed, modified, due, plan,
        planned, expected, estimated, estimate, predicted, forecast, fitted, model, target, rate,
        ratio, density, kloc, mean, average, avg, mtbf, percent, %, code, cases, behoben, behobene,
        offen, offene, corrigés, corrigées, résolues, restantes, corregidos, resueltos, corrigidos,
        修正, 解決, 対応, 完了, 残, 未, 予定, 予測, 計画, 目標, 推定, 率, 密度, 平均, 番号, 更新,
        項目, ケース, 消化, age, cost, size, severity, priority, level, score, coverage, 重要度,
        優先度, 重大度, レベル, ランク, 区分, closures, geschlossen, geschlossene, gelöste, fermées,
        cerrados, abiertos, fechados, resolvidos, risolti, corretti, chiusi, aperti, исправлено,
        закрыто, テスト件数, 試験件数, 关闭, 修复, 解决, 遗留, 조치, 수정, 해결, 잔여""",
    grade="blocker, critical, major, minor, trivial, high, medium, low, 重大, 致命的, 軽微",
    test="test, testing, テスト, 試験",
    filler="of, the, to, in, on, at, so, utc, de, der, の, 第, grand",
)

# The first cell of a row that sums up the others.
TOTALS = _set(
    """total, totals, grand total, sum, Summe, gesamt, Gesamtsumme, Gesamtergebnis, insgesamt,
    totale, totaal, total général, total general, suma, итого, всего, 合計, 総計, 計, 総合計, 累計,
    合计, 总计, 합계, all, overall, totais, razem, общий итог, 총계, ytd"""
)
OTHER_SUMMARIES = _set(
    """subtotal, average, avg, mean, median, max, min, Zwischensumme, Mittelwert, Durchschnitt,
    moyenne, promedio, 小計, 平均, 小计, 소계"""
)

# A type or label is a bug if it has one of these words, or if it is one of the wider names.
BUG_WORDS = _set("bug, bugs, defect, defects, bogue, баг, バグ, 不具合, 缺陷, 버그, 결함")
BUG_NAMES = _set(
    """fault, failure, error, errores, erro, errore, Fehler, Programmfehler, Defekt, anomalie,
    anomalia, défaut, defecto, defeito, difetto, fallo, falha, segnalazione, fout, błąd,
    błąd w programie, chyba, bugg, fel, fejl, feil, virhe, hiba, hata, ошибка, дефект, помилка,
    障害, 欠陥, 故障, 错误, 錯誤, 臭蟲, 漏洞, バグ報告, 不具合報告, 障害報告"""
)
# Japanese and Chinese put no space in "integration bug".
BUG_COMPOUND = re.compile(r"(?!非|不是).*[\u3040-\u9fff](バグ|不具合|障害|缺陷|故障|bug)")
# Types that only a list of more than bugs has.
OTHER_TYPES = _set(
    """task, sub-task, subtask, story, user story, epic, feature, new feature, feature request,
    enhancement, improvement, change, change request, request, question, suggestion, support, wish,
    Aufgabe, Verbesserung, tâche, évolution, tarea, mejora, tarefa, melhoria, задача, タスク, 機能,
    要望, 質問, 改善, 仕様変更, 仕様, 任务, 需求, 작업"""
)
# Older Bugzillas and Mantis have no type, and mark wishes by their severity.
WISHES = _set("enhancement, feature")
NEGATIONS = _set("not, non, no, pas, kein")
# Types that say nothing, and leave it to the labels.
PLAIN_TYPES = _set("issue, incident")

# Why a ticket stands for no new fault.
DISMISSALS = _meanings(
    duplicate="""duplicate, duplicated, dup, dupe, Duplikat, doppelt, doublon, dupliqué, en double,
        duplicado, duplicada, duplicato, duplicata, duplicaat, duplicita, duplicitní, dubblett,
        дубликат, дубль, повтор, 重複, 重复, 重复提交, 重复问题, 중복, 중복됨, duplicate issue,
        重复Bug, 重複している""",
    invalid="""invalid, not a bug, notabug, not bug, not a defect, not a problem, not an issue,
        rejected, by design, as designed, works as designed, works as intended, working as intended,
        no change required, odmítnutý, avvisad, ungültig, kein Fehler, abgewiesen, abgelehnt,
        invalide, non valide, rejeté, rejetée, inválido, inválida, no válido, no válida, rechazada,
        rechazado, rejeitada, rejeitado, non valido, rifiutato, ongeldig, afgewezen, odrzucony,
        nieprawidłowe, недействительный, не ошибка, отклонена, отклонён, отклонено, 無効, 却下,
        仕様, 仕様通り, 仕様どおり, 无效, 已拒绝, 已拒絕, 무효, 유효하지 않음, 거절,
        working as designed, expected behavior, expected behaviour, user error, wie entworfen,
        kein Bug, pas un bug, pas une anomalie, no es un error, não é um bug, não é um erro,
        non è un bug, odrzucone, не баг, не является ошибкой, バグではない, 不具合ではない, 非バグ,
        不是问题, 不是缺陷, 不是Bug, 设计如此, 無效, 버그 아님""",
)

# Headers of the release that a ticket was found in, the surest first.
RELEASE_HEADERS = tuple(map(_set, (
    "Affects Version/s, Affects Version, Affects Versions, Affected Version, versions",
    "Found In, Found In Version, Found In Release, Microsoft.VSTS.Build.FoundIn",
    "Version, Product Version, Release",
    "Milestone",
)))  # fmt: skip
NO_VERSIONS = _set("unspecified, none, unknown, n/a, nan, null, trunk, master, main, backlog")
